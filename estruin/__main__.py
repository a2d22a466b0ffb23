"""`python -m estruin`."""

from estruin.cli import script

if __name__ == "__main__":
    script()
