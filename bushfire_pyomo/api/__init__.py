"""Each command as a function. They join the loop, the files and the report."""
