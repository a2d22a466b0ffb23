"""`python -m estruin`."""

from estruin.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
