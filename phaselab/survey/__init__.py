"""Search a point's snapshots for spontaneously broken symmetry, with no hint."""
