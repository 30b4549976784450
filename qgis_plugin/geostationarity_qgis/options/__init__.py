"""Kinds of option: each knows its Processing parameter and its command-line arguments."""
