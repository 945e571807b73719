# Two classes, below and above a value of one parameter
_target_: phaselab_plugins.labels.dividing.Threshold
parameter: T
value: null
below: below
above: above
