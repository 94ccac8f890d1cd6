"""The reader of weather observations and forecasts."""
