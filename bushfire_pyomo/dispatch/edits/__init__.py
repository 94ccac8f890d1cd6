"""The user's edits to the Pyomo model: finding them, holding them after contingencies, and advice on them."""
