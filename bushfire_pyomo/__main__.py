"""The command line, as `python -m bushfire_pyomo`."""

from bushfire_pyomo.cli.main import main

if __name__ == "__main__":
    main()
