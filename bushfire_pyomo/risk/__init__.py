"""Where assets lie, and their chances of being lost."""
