"""`python -m isogal.cli` is the same as `isogal`."""

import sys

from .main import main

sys.exit(main())
