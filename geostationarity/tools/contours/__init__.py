"""Contours of a kriged map, or of any raster."""
