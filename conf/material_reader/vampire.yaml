# VAMPIRE's .ucf, with the .mat beside it
_target_: phaselab_plugins.materials.vampire.VampireReader
