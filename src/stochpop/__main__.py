"""``python -m stochpop`` is the ``stochpop`` command."""

import sys

from stochpop.cli import main

if __name__ == "__main__":
    sys.exit(main())
