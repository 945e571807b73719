# MLflow, on SQLite under outputs/ or on a tracking server
_target_: phaselab_plugins.trackers.mlflow_tracker.MLflow
folder: ${outputs}/mlflow
uri: null  # null is MLFLOW_TRACKING_URI, or else the store in folder
experiment: phaselab
