"""Find, configure, stack and check plugins, and assemble a run from them."""
