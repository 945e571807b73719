# Points drawn uniformly from a box
_target_: phaselab_plugins.points.regions.UniformRandom
ranges: null  # such as {beta: [0, 5]}
count: 100
mask: null
