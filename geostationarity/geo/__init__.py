"""Geometry: the local plane, the antimeridian, the study area, Voronoi cells and grids."""
