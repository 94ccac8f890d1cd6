"""The reader of PyPSA networks: an object, a netCDF file or a folder of CSVs."""
