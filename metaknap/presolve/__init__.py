"""From an instance to the model that the search works on."""
