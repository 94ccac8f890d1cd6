"""Contingency analysis: the flows straight after a loss, and the losses that matter to a plan."""
