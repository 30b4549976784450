"""Gradual change: a smooth map of the roughness, and what describes it best."""
