"""The public functions and their results: where GeoDataFrames meet arrays."""
