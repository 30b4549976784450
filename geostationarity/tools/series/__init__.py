"""Maps in order of time or depth."""
