# NumPy .npy arrays
_target_: phaselab_plugins.readers.npy.NpyReader
