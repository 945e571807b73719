"""An alias of `phaselab.phases.settings`."""

from phaselab.phases.settings import MapSettings

__all__ = ["MapSettings"]
