"""The samplers that ship with phaselab, and their compiled updates."""
