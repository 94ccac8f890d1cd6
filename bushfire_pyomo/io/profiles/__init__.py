"""Readers of load and availability that change from period to period."""
