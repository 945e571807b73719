# The cores of this machine
_target_: phaselab_plugins.executors.local.Local
workers: null  # null is one a core
