"""The steps of a run, each a function from plain values to plain values."""
