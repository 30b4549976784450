"""Geometry: the local plane, the checked sample, the study area, cells and grids."""
