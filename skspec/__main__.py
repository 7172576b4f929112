"""``python -m skspec``, the same as the ``skspec`` command."""

import sys

from skspec.cli import main

if __name__ == "__main__":
    sys.exit(main())
