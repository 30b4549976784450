"""The QGIS styles that outputs open with."""
