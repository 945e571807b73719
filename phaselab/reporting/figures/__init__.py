"""Figures, drawn without pyplot so that no window system or global state is involved."""
