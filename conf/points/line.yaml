# Evenly spaced points on a line
_target_: phaselab_plugins.points.lines.Line
start: null  # such as {T: 0.5}
stop: null
count: 11
