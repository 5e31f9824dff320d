"""`python -m pws` is the `pws` command."""

import sys

from pws.cli import main

if __name__ == "__main__":
    sys.exit(main())
