"""`python -m condrad` is the `condrad` command."""

import sys

from condrad.cli.main import main

sys.exit(main())
