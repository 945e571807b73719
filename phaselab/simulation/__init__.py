"""Monte Carlo runs: equilibration, spacing and error bars, for any sampler."""
