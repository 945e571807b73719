# VAMPIRE's spins-*.data, with their .meta files
_target_: phaselab_plugins.readers.vampire.VampireReader
