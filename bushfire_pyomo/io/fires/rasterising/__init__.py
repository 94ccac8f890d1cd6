"""From reported shapes and pixels to the cells of the raster."""
