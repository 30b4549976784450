"""An A4 print layout of an analysis. Only the main thread may use this."""
