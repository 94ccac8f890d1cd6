"""Readers of cases, by name or from a case file."""
