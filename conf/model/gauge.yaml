# Lattice gauge model of a nematic with any point-group symmetry
_target_: phaselab_plugins.models.gauge.Gauge
group: D2h
J1: 0.0
J3: 0.0
T: 1.0
