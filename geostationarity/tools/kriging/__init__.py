"""The fitted kriging model and its predictions."""
