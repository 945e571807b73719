"""Real materials: from a file of couplings to a model, and from its run to the answer."""
