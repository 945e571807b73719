# Two classes, on either side of a plane in parameter space
_target_: phaselab_plugins.labels.dividing.Hyperplane
normal: null  # such as {J1: 1, J3: 1}
offset: 0.0
below: below
above: above
