"""The Gaussian process: its trend, its fit, its predictions, and all model choice."""
