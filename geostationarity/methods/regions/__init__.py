"""Voronoi regions: one seed search, the paper's cost and the likelihood cost."""
