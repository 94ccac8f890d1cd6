"""A case: its settings, its place on the fire's raster, and its simulated fires."""
