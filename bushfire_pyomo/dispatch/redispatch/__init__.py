"""Corrective redispatch after a contingency, in arrays. It scores plans, and gives the Benders cuts."""
