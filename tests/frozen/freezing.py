"""Makes the frozen workspace of the present format: each kind of input, and each kind of report."""

import tarfile
import tempfile
from pathlib import Path

from metrospan.warehouse.store import FORMAT_VERSION
from operations_support import MORE_NORTH, NORTH, SOUTH, correct_south
from sampling_support import annex_g
from support import AS_OF, around, csv_text, metrospan, readings


def command(folder, *arguments):
    done = metrospan(*arguments, cwd=folder)
    assert done.returncode == 0, done.stderr


def fill(folder):
    measured = [row for year in range(3) for row in readings("R1", 365 * year, around(0.1 * year), region="North")]
    (folder / "inbox").mkdir()
    for name, rows in {"north": NORTH, "south": SOUTH, "readings": measured}.items():
        (folder / f"inbox/{name}.csv").write_text(csv_text(rows), encoding="utf-8")
    (folder / "metrospan.toml").write_text("simulated = true\n")
    annex_g().write(folder / "sampling/filters")
    command(folder, "run", "--as-of", AS_OF, "--no-reports")
    correct_south(folder)
    if FORMAT_VERSION > 1:
        (folder / "inbox/wrong.csv").write_text(csv_text(MORE_NORTH), encoding="utf-8")
        command(folder, "run", "--as-of", AS_OF, "--no-reports")
        command(folder, "withdraw", "wrong.csv")
    command(folder, "run", "--as-of", AS_OF)
    command(folder, "passport", "R1")
    # One report of each kind is enough.
    for spare in [*folder.glob("reports/*/all-regions.*"), *folder.glob("reports/*/North/intervals.*")]:
        spare.unlink()


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as scratch,
        tarfile.open(Path(__file__).with_name(f"format-{FORMAT_VERSION}.tar.xz"), "x:xz") as archive,
    ):
        fill(Path(scratch))
        archive.add(scratch, "workspace", filter=anonymous)
