"""How long work tells the user what it is doing."""

from enum import StrEnum


class Stage(StrEnum):
    """The stages of a run, in their order."""

    READING = "Reading the files"
    CLEANING = "Cleaning the rows"
    ANALYSING = "Analysing"
    PUBLISHING = "Publishing"
    RENDERING = "Writing the reports and sheets"


class Progress:
    """Says nothing; the command line overrides it."""

    def stage(self, stage: Stage) -> None:
        """A run has reached this stage, or is still in it."""

    def step(self, activity: str) -> None:
        """Work has moved on to `activity`. A stage may have many."""

    def note(self, message: str) -> None:
        """Something that the user should know, but that stops nothing."""

    def problem(self, message: str) -> None:
        """Something that makes the command end with status 1."""
