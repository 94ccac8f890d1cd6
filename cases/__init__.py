"""The built-in cases: one folder each, as a user would write it."""
