# The root config. An experiment overrides any of it, and the command line overrides both.
defaults:
  - _self_
  - data
  - model: gauge
  - lattice: cubic
  - sampler: default
  - points: list
  - labels: by_point
  - kernel: tensorial
  - backend: native
  - interpreter: [orders, sublattices, blocks, contractions]
  - executor: local
  - tracker: mlflow
  - experiment: quickstart
  - sweep: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

task: learn           # learn: a classifier per pair of labels; map: find the phases; measure; scaling
seed: 0
trained: null         # for task=measure, the folder of a run to evaluate
outputs: ${oc.env:PHASELAB_OUTPUTS,outputs}   # runs, sweeps, the cache and the MLflow store
cache: true
figures: true         # false saves a few seconds a run
memory_gb: null       # refuse runs that need more; null is the machine's memory

sampling:
  samples: 500        # a point
  thermalisation: null  # sweeps; null chooses from the measured autocorrelation
  spacing: null
  max_thermalisation: 20000
  max_spacing: 200
  keep_spins: false   # write samples.npz
  spin_budget_gb: 0.5 # cache the spins too if they fit, so that another cluster or rank reuses them

cluster:
  kind: site          # auto, site, cell, supercell, sublattices, bond or plaquette
  size: 2             # cells along each axis of a supercell, or the number of sublattices
  overlap: false      # start a supercell at every cell

svm:
  kind: nu            # nu or c
  nu: 0.5
  C: 1.0

verdict:
  holdout: 0.2
  separable: 0.85
  transition_within: 0.1
  same_phase_above: 2.0

probe:                # a line of fresh points on which to measure what was learned
  start: null
  stop: null
  count: 0
  samples: 400

map:
  neighbours: null
  radius: null
  weights: threshold  # threshold, lorentzian or gaussian
  rho_c: null
  partition: spectral # spectral or bisection
  refine: 0
  nu: 0.5
  samples_per_phase: 1500

scaling:
  sizes: null         # three or more values of lattice.size, such as [16, 32, 64]
  budget: 240         # nominal seconds of one core for the final runs

material:             # a file of couplings, in place of a model and a lattice
  path: null
  T: 1.0              # kelvin, where the points set none
  B: null             # tesla; null is the file's field
  B_axis: null
  symmetrise: true    # average couplings that symmetry makes equal within noise

hydra:
  run:
    dir: ${outputs}/runs/${hydra.runtime.choices.experiment}-${now:%Y%m%d-%H%M%S-%f}
  sweep:
    dir: ${outputs}/sweeps/sweep-${now:%Y%m%d-%H%M%S-%f}
    subdir: ${hydra.job.num}
  output_subdir: null
  job:
    name: phaselab
    chdir: false
  callbacks:
    sweep:
      _target_: phaselab.app.sweep.OpenSweep
