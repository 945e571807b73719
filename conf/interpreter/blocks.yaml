# The weights of C's colour blocks, by sum and by Frobenius norm
blocks:
  _target_: phaselab_plugins.interpreters.blocks.BlockStructure
