# Each point is its own class
_target_: phaselab_plugins.labels.named.ByPoint
