"""The exceptions that Python has no class of its own for. Each is also the nearest one that it has."""

import io


class Error(Exception):
    """The base of the exceptions of this package."""


class ClosedError(Error, ValueError):
    """The store is closed, or was opened before this process was forked."""


class DamagedError(Error, OSError):
    """Some bytes of the store are not what was written."""


class DuplicateKeyError(Error, ValueError):
    """Two rows would have the same key."""


class FormatError(Error, ValueError):
    """The file is no store, or one of a later release."""


class LockedError(Error, OSError):
    """The store is open for writing elsewhere."""


class NotFoundError(Error, KeyError):
    """There is no such column, or no row with that key."""

    def __str__(self) -> str:
        # A KeyError would put the message in quotes.
        return Exception.__str__(self)


class ReadOnlyError(Error, io.UnsupportedOperation):
    """The store is not open for writing."""
