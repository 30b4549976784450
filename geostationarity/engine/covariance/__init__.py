"""Covariance functions: one file a correlation model, and their sums and products."""
