# NumPy .npz archives, and the samples that phaselab exports
_target_: phaselab_plugins.readers.npz.NpzReader
