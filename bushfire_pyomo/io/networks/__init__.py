"""Readers of power networks, with a folder for each format."""
