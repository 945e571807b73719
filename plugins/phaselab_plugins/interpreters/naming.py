"""An alias of `phaselab.interpretation.naming`."""

from phaselab.interpretation.naming import describe, from_direction

__all__ = ["describe", "from_direction"]
