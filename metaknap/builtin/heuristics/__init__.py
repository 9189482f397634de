"""How desirable each item looks by itself."""
