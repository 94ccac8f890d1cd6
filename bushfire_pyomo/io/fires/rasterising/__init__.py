"""Turns reported shapes and pixels into cells of the raster."""
