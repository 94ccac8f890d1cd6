"""Networks as plain tables of buses, lines and generators."""
