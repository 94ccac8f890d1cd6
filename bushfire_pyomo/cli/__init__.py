"""The command line: flags in, output out."""
