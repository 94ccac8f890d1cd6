"""Readers of observed fires, one format to a file."""
