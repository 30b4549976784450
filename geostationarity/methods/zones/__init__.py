"""Zones of abrupt change (Gabriel, Allard and Bacro, 2011)."""
