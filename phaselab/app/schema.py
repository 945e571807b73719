"""An alias of `phaselab.registry.schema`."""

from phaselab.registry.schema import build, build_plugin, checked, plugin_class, unknown_key

__all__ = ["build", "build_plugin", "checked", "plugin_class", "unknown_key"]
