"""Scores of forecasts and of plans, against what then happened."""
