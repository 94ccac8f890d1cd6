"""From a name or a case file to a whole case."""
