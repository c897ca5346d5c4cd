"""Errors whose message is written for the user, and shown without a traceback."""


class MetrospanError(Exception):
    """The command could not be carried out."""


class DamagedStoreError(MetrospanError):
    """The working database is lost or damaged."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"{fault.rstrip('.')}. `metrospan rebuild` makes it again from the stored originals.")


class NewerFormatError(MetrospanError):
    """A later version of Metrospan has written here, so nothing may be changed or mended."""


class NothingToDoError(MetrospanError):
    """A run ended before it changed anything. `problems` are the files that it refused."""

    def __init__(self, message: str, problems: list[str]) -> None:
        super().__init__(message)
        self.problems = problems


class RefusedFileError(MetrospanError):
    """A file cannot be read. The caller adds the file's name.

    `choices` are settings of which one would settle the doubt, each with what it would mean.
    """

    def __init__(self, message: str, *, choices: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.choices = choices or {}

    def at(self, place: str) -> "RefusedFileError":
        self.args = (f"{place}{self}",)
        return self


def worded(error: MetrospanError | OSError) -> str:
    return f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error)
