"""Whatever lies in a folder is offered once, or refused by name."""

import errno
import os
from pathlib import Path

import pytest

from metrospan.errors import RefusedFileError
from metrospan.intake.discovery import files_in, find_files
from metrospan.intake.formats.detection import file_content
from metrospan.workspace import Workspace


@pytest.fixture
def inbox(tmp_path):
    for name in ("inbox/North/a.csv", "share/b.csv"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(name)
    return tmp_path / "inbox"


def outcomes(inbox, *named):
    found = {}
    for file in find_files(named, Workspace(inbox.parent)):
        try:
            found[file.name] = file_content(file.path).decode()
        except RefusedFileError as error:
            found[file.name] = str(error)
    return found


def test_a_linked_folder_is_read_under_the_name_of_its_link(inbox):
    (inbox / "South").symlink_to("../share")
    assert [(file.name, file.default_region) for file in find_files([], Workspace(inbox.parent))] == [
        ("North/a.csv", "North"),
        ("South/b.csv", "South"),
    ]


def test_loops_end_and_a_file_counts_once_under_its_own_name(inbox):
    (inbox / "Alias").symlink_to("North")
    (inbox / "0.csv").symlink_to("North/a.csv")
    (inbox / "North/back").symlink_to("..")
    os.mkfifo(inbox / "pipe")
    assert outcomes(inbox, inbox / "Alias/a.csv") == {"North/a.csv": "inbox/North/a.csv"}


@pytest.mark.parametrize("folder", ["inbox", "share"])
def test_links_that_cannot_be_followed_are_refused(inbox, folder):
    for name, target in {"gone": "nowhere", "self": "self", "up": ".."}.items():
        (inbox.parent / folder / name).symlink_to(target)
    found = outcomes(inbox, inbox.parent / "share")
    assert found.keys() == {"North/a.csv", "b.csv", "gone", "self", "up"}
    assert found["gone"].startswith("it is a link to nowhere, which is missing")
    assert found["self"].startswith("it is a link to self")
    assert found["up"].startswith("it is a link to the folder ..")
    # The inbox's watch asks each of these for its size.
    assert all(path.stat() for path in files_in(inbox))


@pytest.mark.parametrize("closed", ["North", "inbox", "share"])
def test_an_unreadable_folder_is_refused(inbox, monkeypatch, closed):
    listing = Path.iterdir

    def guarded(path):
        if path.name == closed:
            raise PermissionError(errno.EACCES, "Permission denied")
        return listing(path)

    monkeypatch.setattr(Path, "iterdir", guarded)
    found = outcomes(inbox, inbox.parent / "share")
    assert found[closed] == "it is a folder that cannot be read (Permission denied)"
    assert len(found) == 2


def test_the_inbox_may_be_missing_or_a_link(tmp_path):
    assert outcomes(tmp_path / "inbox") == {}
    (tmp_path / "inbox").symlink_to("share")
    assert outcomes(tmp_path / "inbox")["inbox"].startswith("it is a link to share")
    (tmp_path / "share").mkdir()
    (tmp_path / "share/b.csv").write_text("b")
    assert outcomes(tmp_path / "inbox") == {"b.csv": "b"}
