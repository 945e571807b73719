"""From the biases of many pairs to a phase diagram."""
