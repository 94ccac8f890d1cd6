"""Readers of bus locations, line routes and land cover."""
