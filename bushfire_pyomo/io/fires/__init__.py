"""Readers of observed fires."""
