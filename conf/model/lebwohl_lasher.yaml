# Lebwohl-Lasher model of a uniaxial nematic
_target_: phaselab_plugins.models.nematics.LebwohlLasher
J: 1.0
T: 1.0
