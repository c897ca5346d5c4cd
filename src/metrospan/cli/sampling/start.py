"""`metrospan sampling start`: a campaign's folder, from a group in the published database."""

import math
import re
from typing import Any, cast

import polars as pl

from metrospan.cli.console import printable
from metrospan.config.campaign_starter import starter_text
from metrospan.config.settings import Settings
from metrospan.errors import MetrospanError
from metrospan.files import write_folder
from metrospan.intake.campaigns.folder import KEYS_FILE
from metrospan.store import published
from metrospan.store.catalog import sql_text
from metrospan.transforms.sampling.design import listed
from metrospan.transforms.sampling.first_tables import starting_tables
from metrospan.workspace import Workspace

_MOST_POPULATIONS = 50
_DEFAULT_HORIZON = 365


def start_campaign(
    workspace: Workspace,
    name: str,
    group_name: str,
    level: str | None,
    region: str | None,
    populations: int | None,
    horizon_days: int | None,
) -> None:
    if not re.fullmatch(r"\w([\w .-]{0,58}\w)?", name):
        raise MetrospanError(
            printable(f"'{name}' cannot name a folder. Use up to 60 letters, digits, spaces and dashes.")
        )
    folder = workspace.sampling / name
    if folder.exists():
        raise MetrospanError(f"{folder} exists, and is left as it is. Choose another name.")
    group = _find_group(workspace, group_name, level, region)
    settings = Settings.recorded(_select(workspace, "sampling.settings", run_id=group["run_id"]).item())
    members = _select(workspace, "sampling.members", group=group["group_name"], level=group["level"], region=region)
    baselines = _select(workspace, "sampling.baselines", instruments=members["instrument_id"].to_list())
    start = starting_tables(members, baselines, settings.service_life_years)
    if not (n_units := start.conditions.height):
        raise MetrospanError(
            printable(f"'{group['group_name']}' has no instrument in service that passed its last visit.")
        )
    text = starter_text(
        start,
        " · ".join(filter(None, (group["group_name"], region))),
        region,
        settings.simulated,
        populations or min(round(math.sqrt(n_units)), _MOST_POPULATIONS),
        horizon_days or max(round(group["recommended_days"] or _DEFAULT_HORIZON), 2),
    )
    tables = {"conditions.csv": start.conditions, "scores.csv": start.scores, "tests.csv": start.tests}
    # Excel needs the byte-order mark to keep a file in UTF-8.
    contents = {file: _as_text(rows).write_csv().encode("utf-8-sig") for file, rows in tables.items() if rows.height}
    write_folder(folder, {KEYS_FILE: text.encode()} | contents)
    print(f"Started {folder} with {n_units:,} units.")
    for (reason,), rows in start.left_out.group_by("reason", maintain_order=True):
        print(printable("  Left out, as each {reason} ({n:,}): {names}".format(reason=reason, **listed(rows["unit"]))))
    if start.limits.is_empty():
        print(f"  The group has no readings with limits. Name the parameters to test in {folder / KEYS_FILE}.")
    if n_missing := n_units * start.limits.height - start.tests.height:
        print(f"  Baseline values that the readings do not give: {n_missing:,}. The first sheet will ask for them.")
    print(f"Check {KEYS_FILE} and add the conditions that you know, then run `metrospan run`.")


def _as_text(rows: pl.DataFrame) -> pl.DataFrame:
    """A spreadsheet would run a name such as =A1. An apostrophe keeps it text, and is dropped on reading."""
    return rows.with_columns(pl.col(pl.String).str.replace(r"^('*[=+@-])", "'${1}"))


def _find_group(workspace: Workspace, name: str, level: str | None, region: str | None) -> dict[str, Any]:
    found = _select(workspace, "explain.find_groups", name=name.strip())
    found = found.filter(level=level) if level else found
    found = found.filter(group_name=name) if name in found["group_name"] else found
    if found.is_empty():
        what = f"{level} '{name}'" if level else f"class, similar group or model '{name}'"
        raise MetrospanError(printable(f"There is no {what}. `metrospan explain` suggests similar names."))
    here = found.filter(pl.col("region").eq_missing(region))
    if here.is_empty():
        regions = ", ".join(found["region"].drop_nulls().unique().sort())
        raise MetrospanError(
            printable(f"'{name}' has no results for {region or 'all regions'}. It has for: {regions}.")
        )
    if here.height > 1:
        choices = " and ".join(f"the {row['level']} '{row['group_name']}'" for row in here.to_dicts())
        raise MetrospanError(printable(f"'{name}' could be {choices}. Choose with --level, or by its exact name."))
    return here.row(0, named=True)


def _select(workspace: Workspace, name: str, /, **parameters: object) -> pl.DataFrame:
    return cast(pl.DataFrame, pl.from_arrow(published.query(workspace, sql_text(name), parameters)))
