import gc
import os
import pickle
import shutil

import pytest
from filelock import FileLock

from metrospan.progress import Progress
from support import layouts, metrospan, run, select
from support.operations import AFTER, MORE_NORTH, NORTH, SETTINGS, SOUTH, SPANS

# As the command line does: searching the libraries' million objects for garbage takes a fifth of a test's time.
gc.set_threshold(200_000)
# Files that take long or mostly wait start first, so that no worker is left with one of them at the end.
SLOW = ("test_daemon", "test_surface", "test_faults", "test_verify", "test_release", "test_cluster", "test_dagster")


def pytest_collection_modifyitems(items):
    def place(item):
        return (SLOW.index(item.path.stem) if item.path.stem in SLOW else len(SLOW), "unit" in item.path.parts)

    items.sort(key=place)


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """The temporary folder that all workers have in common."""
    own = tmp_path_factory.getbasetemp()
    return own.parent if "PYTEST_XDIST_WORKER" in os.environ else own


def made_once(folder, name, make):
    """A folder that the first worker to need it makes for all."""
    with FileLock(folder / f"{name}.lock"):
        if not (folder / f"{name}.done").exists():
            make(folder / name)
            (folder / f"{name}.done").touch()
    return folder / name


@pytest.fixture(scope="session")
def demo(shared_folder):
    """The demo's workspace. Tests only read it."""

    def make(folder):
        finished = metrospan("demo", "--language", "en", cwd=folder.parent)
        assert finished.returncode == 0, finished.stderr
        assert "Open demo/reports/2026-06-30/all-regions.en.pdf" in finished.stdout
        assert len(finished.stderr.splitlines()) < 12, finished.stderr

    return made_once(shared_folder, "demo", make)


class Said(Progress):
    def __init__(self):
        self.lines, self.notes = [], []
        self.problem, self.note = self.lines.append, self.notes.append


@pytest.fixture
def problems():
    """A run's progress, which keeps its problems in `lines`, and its `notes`."""
    return Said()


@pytest.fixture(scope="session")
def _two_regions(shared_folder):
    files = {"north.csv": NORTH, "south.csv": SOUTH}
    return made_once(shared_folder, "two-regions", lambda folder: run(folder, files, SETTINGS, languages=("en",)))


@pytest.fixture(scope="session")
def with_more_north(_two_regions, shared_folder):
    """The outcome of an undisturbed run with `MORE_NORTH`, in a copy of that workspace. Tests only read it."""

    def make(folder):
        with pytest.MonkeyPatch.context() as patch:
            layouts.remember_in(shared_folder / "layouts", patch.setattr)
            outcome = run(shutil.copytree(_two_regions, folder), {"more.csv": MORE_NORTH}, SETTINGS, languages=("en",))
        assert select(folder, SPANS) == AFTER
        folder.with_suffix(".pickle").write_bytes(pickle.dumps(outcome))

    folder = made_once(shared_folder, "more-north", make)
    return pickle.loads(folder.with_suffix(".pickle").read_bytes())


@pytest.fixture
def two_regions(_two_regions, tmp_path):
    """A test's own copy of a workspace that has issued its reports."""
    return shutil.copytree(_two_regions, tmp_path / "workspace")
