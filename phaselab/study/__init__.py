"""A whole run as plain values, and the checks that it passes before any long work."""

from phaselab.study.planning import plan
from phaselab.study.specification import Plan, Probe, Study

__all__ = ["Plan", "Probe", "Study", "plan"]
