import os
import pickle
import shutil

import pytest
from filelock import FileLock

from metrospan.progress import Progress
from support import metrospan, run, select
from support.operations import AFTER, MORE_NORTH, NORTH, SETTINGS, SOUTH, SPANS


def made_once(tmp_path_factory, name, make):
    """A folder that the first worker to need it makes for all."""
    own = tmp_path_factory.getbasetemp()
    folder = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with FileLock(folder / f"{name}.lock"):
        if not (folder / f"{name}.done").exists():
            make(folder / name)
            (folder / f"{name}.done").touch()
    return folder / name


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's workspace. Tests only read it."""

    def make(folder):
        finished = metrospan("demo", "--language", "en", cwd=folder.parent)
        assert finished.returncode == 0, finished.stderr
        assert "Open demo/reports/2026-06-30/all-regions.en.pdf" in finished.stdout
        assert len(finished.stderr.splitlines()) < 12, finished.stderr

    return made_once(tmp_path_factory, "demo", make)


class Said(Progress):
    def __init__(self):
        self.lines, self.notes = [], []
        self.problem, self.note = self.lines.append, self.notes.append


@pytest.fixture
def problems():
    """A run's progress, which keeps its problems in `lines`, and its `notes`."""
    return Said()


@pytest.fixture(scope="session")
def _two_regions(tmp_path_factory):
    files = {"north.csv": NORTH, "south.csv": SOUTH}
    return made_once(tmp_path_factory, "two-regions", lambda folder: run(folder, files, SETTINGS, languages=("en",)))


@pytest.fixture(scope="session")
def with_more_north(_two_regions, tmp_path_factory):
    """The outcome of an undisturbed run with `MORE_NORTH`, in a copy of that workspace. Tests only read it."""

    def make(folder):
        outcome = run(shutil.copytree(_two_regions, folder), {"more.csv": MORE_NORTH}, SETTINGS, languages=("en",))
        assert select(folder, SPANS) == AFTER
        folder.with_suffix(".pickle").write_bytes(pickle.dumps(outcome))

    folder = made_once(tmp_path_factory, "more-north", make)
    return pickle.loads(folder.with_suffix(".pickle").read_bytes())


@pytest.fixture
def two_regions(_two_regions, tmp_path):
    """A test's own copy of a workspace that has issued its reports."""
    return shutil.copytree(_two_regions, tmp_path / "workspace")
