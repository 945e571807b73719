# One block of C as proper and self-contractions
contractions:
  _target_: phaselab_plugins.interpreters.contractions.DeltaContractions
