"""What the first run after an upgrade says of the decisions that the new method has changed."""

from metrospan.cli.console import printable
from metrospan.config.settings import Settings
from metrospan.method import METHOD_VERSION
from metrospan.reports.language.wording import Wording
from metrospan.store.report_data import read_frame
from metrospan.store.results import PastRun
from metrospan.workspace import Workspace

_MOST_LISTED = 30


def print_method_changes(workspace: Workspace, run: PastRun) -> None:
    rows = read_frame(workspace.working_database, "documents.method_changes")
    if rows.is_empty():
        return
    earlier, changes, show = rows.row(0, named=True), rows.drop_nulls("group_name"), Wording("en")
    print(
        f"This run uses method {METHOD_VERSION}, and the last one ({earlier['run_id']}) used method "
        f"{earlier['method_version']}. Decisions that have changed: {changes.height:,}"
    )
    for row in changes.head(_MOST_LISTED).to_dicts():
        then = f"{row['decision_then']}, {show.interval(row['days_then'])}"
        now = f"{row['decision']}, {show.interval(row['recommended_days'])}"
        print(printable(f"  {row['group_name']} ({row['region'] or 'all regions'}): {then} → {now}. {row['reason']}"))
    if changes.height > _MOST_LISTED:
        print("  history.recommendations has the others, under both runs.")
    differs = {
        "the files": earlier["input_sha256"] != run.input_sha256,
        "the as-of date": earlier["as_of"] != run.as_of,
        "the settings": Settings.recorded(run.settings_json).changed_since(earlier["settings"]),
    }
    if changes.height and any(differs.values()):
        print(f"  Some may have another cause, since these differ too: {', '.join(filter(differs.get, differs))}.")
