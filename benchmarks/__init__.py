"""Speed and scaling, as ratios within one run. `make bench` runs them all."""
