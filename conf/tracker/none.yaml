# Record nothing beyond the run's folder
_target_: phaselab.tracking.Tracker
