"""Readers of risks from the user's own models."""
