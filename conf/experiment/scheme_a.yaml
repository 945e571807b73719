# @package _global_
# The paper's scheme (a): all temperatures, labelled at T_c = 0.52
defaults:
  - override /points: line
  - override /labels: threshold

model: {group: Dinfh, J3: 1.0}
lattice: {size: 16}
points: {start: {beta: 0}, stop: {beta: 5}, count: 100}
labels: {parameter: T, value: 0.52, below: ordered, above: disordered}
sampling: {samples: 280}
kernel: {colours: [n]}
svm: {nu: 0.4}
probe: {start: {T: 0.3}, stop: {T: 0.7}, count: 21, samples: 200}
