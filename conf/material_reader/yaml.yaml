# A YAML file with a crystal, a convention and terms
_target_: phaselab_plugins.materials.own.OwnReader
