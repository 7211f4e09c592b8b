"""Failures that the user can mend. The command line prints them without a traceback."""


class EpideriveError(Exception):
    """Bad input, or a request that cannot be met. The message says what to do about it."""
