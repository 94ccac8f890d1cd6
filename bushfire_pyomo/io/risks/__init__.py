"""Readers of what the user knows of each asset."""
