# Spirit's input.cfg
_target_: phaselab_plugins.materials.spirit.SpiritReader
