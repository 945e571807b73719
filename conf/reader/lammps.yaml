# LAMMPS dumps of spins, dipoles or ellipsoids, with any suffix
_target_: phaselab_plugins.readers.lammps.LammpsReader
