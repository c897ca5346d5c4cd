"""Taking rows through the store's steps one by one, for tests of rules that need no pipeline."""

import duckdb

from metrospan.analysis.analyses import analyse_store
from metrospan.config.settings import Settings
from metrospan.intake.discovery import find_files
from metrospan.progress import Progress
from metrospan.store.cleaning import clean
from metrospan.store.connection import kept_open
from metrospan.store.loading import load_files
from metrospan.store.models import offending_rows, sql_names
from metrospan.store.results import RunInputs
from metrospan.workspace import Workspace
from support import AS_OF, put_in_inbox


def cleaned(folder, files=(), settings=None, as_of=AS_OF, progress=None, *, analyses=False):
    """Load and clean the inbox, with `files` (name to rows) in it. Returns the intake; `select` reads the rest."""
    workspace, settings, progress = Workspace(folder), Settings.model_validate(settings or {}), progress or Progress()
    put_in_inbox(folder, files)
    with workspace.claimed(), kept_open(workspace):
        intake = load_files(workspace, find_files((), workspace), settings, progress)
        clean(workspace, settings, as_of, progress)
        assert [check for check in sql_names("checks") if offending_rows(workspace, check).height] == []
        if analyses:
            analyse_store(workspace, RunInputs(list(intake.stored.values()), settings, as_of, ()), progress)
    return intake


def held_open(folder):
    """While this connection is open, `select` need not load the store again. Nothing can write to it meanwhile."""
    return duckdb.connect(Workspace(folder).working_database, read_only=True)


def analysed(folder, files=(), settings=None, as_of=AS_OF, progress=None):
    """As `cleaned`, with the results too."""
    return cleaned(folder, files, settings, as_of, progress, analyses=True)
