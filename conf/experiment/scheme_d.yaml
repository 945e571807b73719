# @package _global_
# The paper's scheme (d): the D∞h nematic at T = 0.2 and T = inf
defaults:
  - override /labels: names

model: {group: Dinfh, J3: 1.0}
lattice: {size: 16}
points:
  values: [{T: .inf}, {T: 0.2}]
labels:
  names: [disordered, ordered]
sampling: {samples: 14000}
kernel: {colours: [n]}
svm: {nu: 0.4}
probe: {start: {T: 0.3}, stop: {T: 0.7}, count: 21, samples: 200}
