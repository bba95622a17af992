import sys

from spikebits.cli import main

sys.exit(main())
