import sys

from parbem.cli.main import main

sys.exit(main())
