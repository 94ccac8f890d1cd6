"""Lists of contingencies, read from tables and from PSS/E `.con` files, and written to those."""
