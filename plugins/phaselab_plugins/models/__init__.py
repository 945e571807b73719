"""The models that ship with phaselab. A positive coupling always favours alignment."""
