"""`moore`, the paper's fire model, in which a cell ignites from its eight neighbours."""
