"""The places of buses and lines on the raster, and their probabilities of being lost."""
