"""Calibration, the papers' tables, real-data scores and timings."""
