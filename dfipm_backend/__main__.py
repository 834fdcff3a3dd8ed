"""`python -m dfipm_backend` is the `dfipm` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
