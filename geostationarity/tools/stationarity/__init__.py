"""Is one model enough?"""
