"""Readers of networks, and the way back into pandapower."""
