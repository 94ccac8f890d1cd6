"""Learners, which turn counts of cells into estimates of spread and containment."""
