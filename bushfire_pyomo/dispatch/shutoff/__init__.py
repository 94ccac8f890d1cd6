"""The choice of lines to switch off against ignition risk."""
