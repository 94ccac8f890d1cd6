"""One way to solve a Pyomo model, whichever solver does it."""
