"""One run: the hooks, the colony, the ledger, the loop, the sampler and the clock."""
