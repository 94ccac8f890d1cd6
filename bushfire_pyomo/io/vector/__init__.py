"""Vector files in any CRS, as Shapely geometries in longitude and latitude with their fields."""
