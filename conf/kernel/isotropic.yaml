# The tensorial kernel averaged over global rotations, for O(3)-symmetric models
_target_: phaselab_plugins.kernels.isotropic.Isotropic
rank: 2
colours: null
