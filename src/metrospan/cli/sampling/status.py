"""Sampling campaigns on the command line: finding them, and saying how they stand."""

from datetime import date
from pathlib import Path

import polars as pl

from metrospan.cli.console import printable
from metrospan.cli.query import print_table
from metrospan.errors import MetrospanError
from metrospan.files import write_folder
from metrospan.intake.campaigns.folder import KEYS_FILE, campaign_folders, read_keys
from metrospan.intake.discovery import paths_in, real_path
from metrospan.reports.language.sampling_sentences import describe_risk
from metrospan.reports.language.wording import Wording
from metrospan.reports.sampling.content import recorded_keys, units_to_test
from metrospan.store.campaigns import read_campaign_frames
from metrospan.transforms.sampling.design import CampaignError
from metrospan.transforms.sampling.weights import as_judgement, consistency_table, index_weights, judgement_table
from metrospan.workspace import Workspace


def campaign_folder(workspace: Workspace, name: str) -> Path:
    known = {folder.name: folder for folder in campaign_folders(workspace.sampling)}
    if name not in known:
        others = f"It has {', '.join(known)}." if known else "`metrospan sampling start` makes one."
        raise MetrospanError(printable(f"There is no campaign '{name}' in {workspace.sampling}. {others}"))
    return known[name]


def adopt_campaign(workspace: Workspace, path: Path) -> bool:
    """Whether `path` is a campaign or a file of one in the workspace. One from elsewhere is copied in, once."""
    if path.exists() and path.resolve().is_relative_to(workspace.sampling.resolve()):
        return True
    folder = real_path(path.parent if path.name == KEYS_FILE else path)
    if not (folder / KEYS_FILE).is_file() or workspace.root.resolve().is_relative_to(folder):
        return False
    target = workspace.sampling / folder.name
    contents = {file.name: file.read_bytes() for file in paths_in(folder) if file.parent == folder}
    if not target.exists():
        write_folder(target, contents)
        print(f"Copied the campaign to {target}, where its later files go.")
    for name, content in contents.items():
        if not (target / name).is_file() or (target / name).read_bytes() != content:
            raise MetrospanError(
                f"{target} exists, and its {name} is not that of {folder}. Copy over what is to count."
            )
    return True


def summarise_campaign(workspace: Workspace, name: str, as_of: date, reports: list[Path], sheets: list[Path]) -> None:
    frames = read_campaign_frames(
        workspace.working_database, name, ["campaigns", "rounds", "plans", "notes", "pending_tests"]
    )
    keys, wording = recorded_keys(frames["campaigns"]), Wording("en")
    tested = frames["rounds"].filter(pl.col("n_tested") > 0).to_dicts()
    lines = []
    for row in (row for row in tested if row["round"]):
        risk = "the risk is not known"
        if row["risk"] is not None:
            figure = describe_risk(wording, row["risk"], keys.risk_bands)
            risk = f"risk {figure} after {keys.horizon_days:,} days, level {row['risk_level']}"
        counts = f"{row['n_tested']:,} of {row['n_units']:,} units tested"
        lines.append(f"Round {row['round']}, {row['status']}, {row['inspected_on']}: {counts}; {risk}")
    for plan in frames["plans"].join(frames["rounds"].filter(status="planned"), on="round", how="semi").to_dicts():
        when = f"by {plan['due_on']}" if plan["due_on"] else "now"
        if plan["earliest_on"] and plan["earliest_on"] > as_of:
            when = f"from {plan['earliest_on']}"
        units = units_to_test(frames["pending_tests"], plan["round"])
        lines.append(f"Round {plan['round']}, planned: test {units['n']:,} {when}: {units['names']}")
    # Notes on earlier rounds were given then, and stay in results.sampling_notes.
    latest = tested[-1]["round"] if tested else 0
    for note in frames["notes"].filter(pl.col("round").fill_null(latest) >= latest).to_dicts():
        can_reissue = note["code"] in ("plan_stands", "plan_too_lax")
        lines.append(f"Note: {note['message']}" + f" To replace it, run with --reissue {name}." * can_reissue)
    lines += [f"Report: {path}" for path in reports]
    lines += [f"Sheet to fill in: {path}" for path in sheets]
    print(printable(f"Campaign {name}"), *(f"  {printable(line)}" for line in lines), sep="\n")


def show_weights(workspace: Workspace, name: str) -> None:
    """The feedback comes first, since it is needed most when the weights are refused."""
    folder = campaign_folder(workspace, name)
    design = read_keys(folder).design()
    if not design.comparisons:
        raise MetrospanError(f"{folder / KEYS_FILE} has no [[comparisons]].")
    ratios = pl.col("lower_quartile", "median", "upper_quartile")
    if (judgements := judgement_table(design.comparisons)).height:
        print("Judgements. Above 1, the item matters more than the other.")
        print_table(judgements.with_columns(ratios.map_elements(as_judgement, pl.String)).to_arrow(), indent="  ")
    print("Consistency. The matrix without an expert is the one that is used.")
    checks = consistency_table(design.comparisons).select(
        "comparison",
        "expert",
        pl.col("consistency_ratio").round(3),
        "is_consistent",
        pl.col("worst_pair").cast(pl.List(pl.String)).list.join(" : "),
    )
    print_table(checks.to_arrow(), absent="-", indent="  ")
    try:
        weights = index_weights(design.indices, design.comparisons)
    except CampaignError as error:
        raise MetrospanError(printable(f"{folder / KEYS_FILE}: {error}.")) from None
    print("Weights")
    shown = weights.with_columns(pl.col("under").list.join(" / "), pl.col("path_weight", "weight").round(4))
    print_table(shown.to_arrow(), absent="-", indent="  ")
