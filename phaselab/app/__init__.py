"""The outermost layer: the command line, and everything that knows Hydra."""
