"""From points to phases, by symmetry, and to regimes, by the bias graph."""
