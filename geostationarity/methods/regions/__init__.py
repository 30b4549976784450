"""Regions with straight or curved borders, by likelihood or by the paper's cost."""
