# Order parameters with weights, rational coordinates and one-spin forms
orders:
  _target_: phaselab_plugins.interpreters.orders.OrderParameters
  min_weight: 0.05
