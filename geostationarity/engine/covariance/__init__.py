"""VariogramModel functions: one file a model, and their sums and products."""
