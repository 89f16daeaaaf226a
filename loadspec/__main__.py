"""`python -m loadspec`."""

import sys

from loadspec.cli import main

if __name__ == "__main__":
    sys.exit(main())
