"""Coordinates in any number of dimensions: their order, and every search for neighbours."""
