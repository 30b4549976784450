"""How values are recorded: their domain, their transforms and their noise."""
