"""The grid of cells, the fire on it, and forecasts of each cell."""
