import sys

from epiderive.cli import main

if __name__ == "__main__":
    status = main()
    # Under -m, Python dies of SIGINT if its last `exec` was interrupted, though that was handled. Another clears this.
    exec("")
    sys.exit(status)
