"""Rules that an operator holds a schedule to, whatever the chances."""
