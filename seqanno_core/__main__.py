"""`python -m seqanno_core` is the `seqanno` command."""

import sys

from seqanno_core.cli import main

if __name__ == "__main__":
    sys.exit(main())
