"""From transition counts to estimates of spread and containment."""
