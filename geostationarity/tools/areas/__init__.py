"""Means of areas, and where to sample next."""
