"""Is one spatial model enough for this map, and if not, where does it change?"""
