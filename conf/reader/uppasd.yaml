# UppASD's moment and restart files
_target_: phaselab_plugins.readers.uppasd.UppasdReader
