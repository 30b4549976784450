"""Readers of vector and raster files."""
