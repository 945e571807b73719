# TB2J's exchange.out
_target_: phaselab_plugins.materials.tb2j.TB2JReader
