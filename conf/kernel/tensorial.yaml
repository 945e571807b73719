# The square of the overlap of the cluster-averaged monomials
_target_: phaselab_plugins.kernels.tensorial.Tensorial
rank: 2  # 1 to 6, a list, or auto
colours: null  # such as [n]; null is all
