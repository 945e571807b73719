# A square or triangular grid in any number of dimensions
_target_: phaselab_plugins.points.regions.Grid
axes: null  # start, stop and count, such as {J1: [0, 3, 10], J3: [0, 3, 10]}
triangular: false
mask: null  # such as J1 + J3 <= 4
