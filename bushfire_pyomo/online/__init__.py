"""The planning loop, regret and studies."""
