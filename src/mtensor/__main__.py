"""`python -m mtensor` runs the `mtensor` command."""

from mtensor.cli import main

if __name__ == "__main__":
    main()
