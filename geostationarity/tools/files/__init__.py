"""Checks and writers of files that users call themselves."""
