"""Errors whose message is written for the user, and shown without a traceback."""


class MetrospanError(Exception):
    """The command could not be carried out."""


class RefusedFileError(MetrospanError):
    """A file cannot be read as a verification log or as readings. The caller adds the file's name."""
