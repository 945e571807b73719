# Bilinear-biquadratic model, from the example plugin
_target_: phaselab_example.biquadratic.Biquadratic
J: 0.0
K: 1.0
T: 1.0
