# @package _global_
# Your own snapshots: data.path is a file, a folder or a manifest
defaults:
  - override /model: null
  - override /lattice: null
  - override /sampler: null
  - override /points: null
