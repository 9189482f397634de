"""The built-in plugins. They use only what a stranger may: `metaknap` and its `kernels`."""
