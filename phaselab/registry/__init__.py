"""Find plugins by their config files, and build them, without Hydra."""
