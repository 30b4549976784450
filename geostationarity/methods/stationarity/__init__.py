"""The tests of whether one model is enough."""
