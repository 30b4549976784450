"""The versions that outputs are stamped with."""

__version__ = "0.3.0"

# Raise this, and add a migration, when a stored layer, field, band or JSON key changes meaning.
FORMAT_VERSION = 1
