# UppASD's inpsd.dat, or its folder
_target_: phaselab_plugins.materials.uppasd.UppasdInputReader
