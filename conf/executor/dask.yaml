# Dask workers: a local cluster, a scheduler's address, or Slurm
_target_: phaselab_plugins.executors.dask_cluster.Dask
workers: null
address: null
slurm: null  # arguments of dask_jobqueue.SLURMCluster
retries: 1
dashboard: null  # such as 127.0.0.1:8787; it has no password
