"""The steps behind the public functions, and their results: where GeoDataFrames meet arrays."""
