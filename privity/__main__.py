"""`python -m privity`."""

import sys

from privity.cli import main

sys.exit(main())
