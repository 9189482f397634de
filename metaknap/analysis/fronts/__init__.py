"""Several objectives: the choices that no other beats in all of them."""
