"""From maps of the fire to a probability distribution of line and bus outages."""
