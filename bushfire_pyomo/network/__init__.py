"""An immutable power network in MW, with the user's ids."""
