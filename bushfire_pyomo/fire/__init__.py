"""The raster of cells, maps of the fire on it, and forecasts of each cell."""
