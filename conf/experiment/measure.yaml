# @package _global_
# Observables at any points and, with trained=<folder>, a saved run's classifiers
task: measure
