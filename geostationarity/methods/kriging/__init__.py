"""Kriging region by region, and its cross-validation."""
