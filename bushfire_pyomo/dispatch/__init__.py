"""The Pyomo model, its solvers, and the physical judge."""
