# Logarithmically spaced points on a line
_target_: phaselab_plugins.points.lines.LogLine
start: null  # such as {T: 0.001}
stop: null
count: 11
