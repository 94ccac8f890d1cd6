"""The time at which each report of fire was made."""
