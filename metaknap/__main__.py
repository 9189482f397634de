"""`python -m metaknap`."""

from metaknap.cli import main

if __name__ == "__main__":
    main()
