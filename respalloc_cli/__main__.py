"""`python -m respalloc_cli`."""

import sys

from respalloc_cli.main import main

sys.exit(main())
