"""How long work tells the user what it is doing."""


class Progress:
    """Says nothing; the command line overrides it."""

    def step(self, activity: str) -> None:
        """Work has moved on to `activity`."""

    def note(self, message: str) -> None:
        """Something that the user should know, but that stops nothing."""

    def problem(self, message: str) -> None:
        """Something that makes the command end with status 1."""
