# .clone.h5 checkpoints of the C++ TK-SVM program, with spins or with features
_target_: phaselab_plugins.readers.tksvm.TksvmReader
