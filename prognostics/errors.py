"""Errors that a user can act on. Each message gives the cause, then the remedy."""


class PrognosticsError(Exception):
    """Base of every error that a user can act on."""


class DataError(PrognosticsError):
    """The data cannot be used as given."""


class OptionError(PrognosticsError):
    """A setting is unknown or out of range."""


class FitError(PrognosticsError):
    """A method cannot learn from this history."""
