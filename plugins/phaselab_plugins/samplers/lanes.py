"""An alias of `phaselab.lanes`."""

from phaselab.lanes import *  # noqa: F403
