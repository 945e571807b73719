# One name a point; equal names are merged
_target_: phaselab_plugins.labels.named.Names
names: null
