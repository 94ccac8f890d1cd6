"""A plan as a pandapower net, and its AC check."""
