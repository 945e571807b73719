# Arrays in HDF5 files, also from ubermag, Sunny and ClassicalSpinMC
_target_: phaselab_plugins.readers.hdf5.Hdf5Reader
