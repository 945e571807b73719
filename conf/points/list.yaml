# Points given one by one
_target_: phaselab_plugins.points.lines.PointList
values: null  # such as [{J1: 0, J3: 3}, {T: .inf}]
