"""The earlier name of `phaselab.phases`."""
