# Orientations in HOOMD's GSD files; needs the gsd extra
_target_: phaselab_plugins.readers.gsd.GsdReader
