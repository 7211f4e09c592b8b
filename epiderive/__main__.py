import sys

from epiderive.cli import main

if __name__ == "__main__":
    sys.exit(main())
