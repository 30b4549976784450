"""What every tool shares: the options, the way in, the study and the base of results."""
