# OVF 1.0 and 2.0 files from Spirit, mumax3 and OOMMF, text or binary
_target_: phaselab_plugins.readers.ovf.OvfReader
