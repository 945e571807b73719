# MATLAB .mat files, up to version 7.3
_target_: phaselab_plugins.readers.matlab.MatlabReader
