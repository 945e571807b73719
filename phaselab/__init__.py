"""Phases and order parameters from spin configurations."""
