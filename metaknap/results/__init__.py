"""What is returned, in the user's own item numbers and units, and its exact check."""
