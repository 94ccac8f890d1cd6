"""Network readers, one format a file, and the way back into pandapower."""
