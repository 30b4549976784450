"""Find or make a Python for the library, and run it. Nothing here imports `qgis`."""
