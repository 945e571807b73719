# Arrays in HDF5 files
_target_: phaselab_plugins.readers.hdf5.Hdf5Reader
