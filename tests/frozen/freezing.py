"""Makes the frozen workspace of this release: its history, issued plans, and each kind of report with its receipt."""

import shutil
import tarfile
import tempfile
from pathlib import Path

from frozen.fleet import write_fleet
from metrospan import __version__
from support import AS_OF, csv_text, metrospan
from support.operations import MORE_NORTH
from support.sampling import annex_g

# One report of each kind is enough, if they cover the languages.
REPORTS = (
    "all-regions.en.pdf",
    "North/intervals.ru.pdf",
    "South/groups/Steady.en.pdf",
    "North/passports/R4.zh.pdf",
    "sampling/filters/round-1.en.pdf",
    "sampling/pumps/first-plan.ru.pdf",
)


def fill(folder):
    def command(*arguments):
        done = metrospan(*arguments, cwd=folder)
        assert done.returncode == 0, done.stderr

    write_fleet(folder)
    annex_g(baseline_only=True).write(folder / "sampling/pumps")
    (folder / "inbox/wrong.csv").write_text(csv_text(MORE_NORTH), encoding="utf-8")
    command("run", "--as-of", AS_OF, "--no-reports")
    command("withdraw", "wrong.csv")
    command("run", "--as-of", AS_OF, *(word for language in ("en", "zh", "ru") for word in ("--language", language)))
    command("report", "Steady", "--region", "South")
    command("passport", "R4", "--language", "zh")
    reports = folder / f"reports/{AS_OF}"
    for path in list(reports.rglob("*.*")):
        if path.relative_to(reports).as_posix() not in REPORTS:
            path.unlink()
    assert len(list(reports.rglob("*.pdf"))) == len(REPORTS)
    shutil.rmtree(folder / "store/cache")


def thawed(name, folder):
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder / "workspace"


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        fill(Path(scratch))
        with tarfile.open(Path(__file__).with_name(f"release-{__version__}.tar.xz"), "x:xz", preset=9) as archive:
            archive.add(scratch, "workspace", filter=anonymous)
