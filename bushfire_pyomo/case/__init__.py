"""A case: its settings, its place on a grid, and its simulated fires."""
