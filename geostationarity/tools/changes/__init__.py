"""Abrupt changes in the level: zones and break lines."""
