"""Solving the Pyomo model: dispatch models, security rules, LMPs and corrective redispatch."""
