"""What phaselab keeps on disk: the cache, and the folder of a run."""
