"""Do a comparison's runs: contenders, instances and workers."""
