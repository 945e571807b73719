"""The entry point by which a package offers its plugins' config folder."""

ENTRY_POINT_GROUP = "phaselab.plugins"
