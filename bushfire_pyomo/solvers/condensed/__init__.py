"""A large LP, solved without the variables that its equations imply."""
