"""`python -m ltlpsi_ros` is the `ltlpsi` command."""

import sys

from ltlpsi_ros.cli.main import main

if __name__ == '__main__':
    sys.exit(main())
