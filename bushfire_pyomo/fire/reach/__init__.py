"""`reach`, the statistical fire model that is fitted to real fires."""
