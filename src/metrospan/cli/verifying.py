"""`metrospan verify`: what a report's checks found."""

from pathlib import Path

from metrospan.audit.verifying import verify
from metrospan.cli.console import console_progress, printable
from metrospan.errors import MetrospanError
from metrospan.workspace import Workspace

_MOST_DIFFERENCES, _LONGEST_LINE = 30, 400


def verify_report(path: Path, workspace: Workspace | None) -> int:
    """The exit status."""
    try:
        with console_progress() as progress:
            verdict = verify(path, workspace, progress)
    except MetrospanError as error:
        raise MetrospanError(printable(f"{path}: NOT VERIFIED. {error}")) from None
    differences = [f"Differs: {difference}" for difference in verdict.differences[:_MOST_DIFFERENCES]]
    if n_more := len(verdict.differences) - len(differences):
        differences.append(f"There are {n_more:,} more differences.")
    lines = [*verdict.passed, *differences, *(f"Note: {remark}" for remark in verdict.remarks)]
    print(
        printable(verdict.heading[:_LONGEST_LINE]),
        *(f"  {printable(line[:_LONGEST_LINE])}" for line in lines),
        sep="\n",
    )
    if differences:
        print("NOT VERIFIED.")
    elif workspace:
        print("Verified against the workspace. This is not a signature: it holds as far as the workspace is trusted.")
    else:
        print(
            "Verified: the report agrees with its own evidence. This is not a signature, and does not show that the "
            "evidence is genuine; --workspace checks that against the stored run."
        )
    return int(bool(differences))
