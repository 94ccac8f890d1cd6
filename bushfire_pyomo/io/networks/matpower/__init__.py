"""The reader of MATPOWER's `.m` and `.mat` files."""
