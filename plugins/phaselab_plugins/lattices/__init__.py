"""The lattices that ship with phaselab."""
