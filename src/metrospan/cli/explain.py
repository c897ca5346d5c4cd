"""`metrospan explain`: a decision, its evidence, and the rows that the evidence came from."""

import json
from itertools import groupby
from operator import itemgetter
from typing import Any

import pyarrow as pa

from metrospan.cli.calc.printing import print_fits
from metrospan.cli.console import printable
from metrospan.cli.query import print_table
from metrospan.errors import MetrospanError
from metrospan.reports.language.interval_sentences import (
    describe_backtest,
    describe_choice,
    describe_decision,
    describe_estimate,
    describe_verdicts,
    describe_workload,
    in_order_of_rules,
)
from metrospan.reports.language.wording import ABSENT, Wording
from metrospan.store import published
from metrospan.store.catalog import sql_text
from metrospan.workspace import Workspace

Row = dict[str, Any]

_MOST_INSTRUMENTS = 10
_MOST_ROW_NUMBERS = 8
_SHOW = Wording("en")


def explain_name(workspace: Workspace, name: str, region: str | None) -> None:
    name = name.strip()
    groups, instruments = (_select(workspace, query, name=name) for query in ("find_groups", "find_instruments"))
    if not groups and not instruments:
        _explain_absence(workspace, name)
        return
    regions = sorted({row["region"] for row in groups + instruments if row["region"]})
    if region is not None and region not in regions:
        raise MetrospanError(printable(f"'{name}' is not in region '{region}'. It is in: {', '.join(regions)}."))
    # After a first run for single regions there is no row for all of them.
    for group in [row for row in groups if row["region"] == region] or ([] if region else groups):
        _explain_group(workspace, group)
        if group["region"] is None:
            _print_regions([row for row in groups if row["region"] and _key(row, None) == _key(group, None)])
    instruments = [row for row in instruments if region in (None, row["region"])]
    for instrument in instruments[:_MOST_INSTRUMENTS]:
        _explain_instrument(workspace, instrument)
    if others := instruments[_MOST_INSTRUMENTS:]:
        _say(f"{len(others):,} more have this serial. Name one by its id, such as '{others[0]['instrument_id']}'.")


def _explain_group(workspace: Workspace, group: Row) -> None:
    key = _key(group, group["region"])
    _say(f"{_place(group)}, as of {group['as_of']}")
    _print_decision(group)
    _say(
        f"  Evidence: {group['n_spans']:,} spans, {group['n_failures']:,} out of tolerance "
        f"({_SHOW.percent(group['observed_share'])} in tolerance, for a target of "
        f"{_SHOW.percent(group['reliability_target'])}); {group['n_unknown_repairs']:,} repairs of unknown prior "
        f"state, {group['n_unread_results']:,} unread results."
    )
    # A database that an earlier release published lacks these.
    if (excluded := group.get("n_excluded_failures")) or group.get("n_rejected_rows"):
        _say(
            f"  Left out: {excluded:,} failures by the cleaning rules, and {group['n_rejected_rows']:,} rejected rows."
        )
    if group.get("decide_by"):
        _print_steps(group, _select(workspace, "steps", **key))
    else:
        long_run = (_SHOW.days(group[f"estimate{limit}_days"]) for limit in ("", "_lower", "_upper"))
        _say("  Long-run estimate: {} (95% limits {} to {}; {}).".format(*long_run, group["estimate_status"]))
    for backtest in _select(workspace, "backtest", **key):
        _say(f"  {describe_backtest(_SHOW, backtest)}")
    for work in _select(workspace, "workload", **key):
        _say(f"  {describe_workload(_SHOW, work)}")
    _print_rows("Each method's own answer", _select(workspace, "methods", **key))
    if fits := [fit for fit in _select(workspace, "fits", **key) if fit["parameters"]]:
        print("\n  Families of method S3, for t in days (* selected)")
        print_fits([fit | {"parameters": json.loads(fit["parameters"])} for fit in fits], "interval_days", "    ")
    _print_rows("Drift at each test point", _select(workspace, "drift", **key))
    _print_rows("Life analysis, for comparison", _select(workspace, "life", **key))
    _print_rows("Homogeneity of its parts", _select(workspace, "homogeneity", **key))
    rows = _abridged(_select(workspace, "group_rows", **key))
    _print_rows("Rows of the files (core.verifications and core.readings have them all)", rows)


def _print_steps(group: Row, verdicts: list[Row]) -> None:
    if figures := _SHOW.sentences(describe_estimate(_SHOW, group), describe_choice(_SHOW, group)):
        _say(f"  {figures}")
    for days, of_step in groupby(verdicts, itemgetter("step_days")):
        rows = in_order_of_rules(list(of_step))
        _say(
            f"  Step of {_SHOW.interval(days)}, with {_SHOW.percent(rows[0]['expected_share'])} expected in tolerance:"
        )
        for row in rows:
            verdict = _SHOW.say("steps.allowed" if row["is_allowed"] else "steps.barred")
            _say(f"    {verdict} {describe_verdicts(_SHOW, [row])}")


def _print_regions(regional: list[Row]) -> None:
    columns = ("region", "n_spans", "n_failures", "current_days", "recommended_days", "decision", "reason_code")
    _print_rows(
        "In each region, which governs there (see --region)", [{c: row[c] for c in columns} for row in regional]
    )
    print()


def _explain_instrument(workspace: Workspace, instrument: Row) -> None:
    described = (
        f"{column} {instrument[column]}" for column in ("serial", "manufacturer", "model") if instrument[column]
    )
    _say(", ".join([f"Instrument {instrument['instrument_id']}", *described]))
    if instrument["region"]:
        due_on, assigned_due_on = (instrument[column] or ABSENT for column in ("due_on", "assigned_due_on"))
        _say(
            f"  Last verified on {instrument['last_verified_on']} ({instrument['last_result']}). "
            f"Due on {due_on} as recommended, and on {assigned_due_on} as assigned."
        )
        risk = f"{_SHOW.percent(instrument['risk_now'])} ({instrument['risk_status']})"
        _say(f"  Risk of being out of tolerance on {instrument['as_of']}: {risk}.")
        if instrument.get("risk_now_upper") is not None:
            limits = (_SHOW.percent(instrument[f"risk_now_{end}"]) for end in ("lower", "upper"))
            ratio = f"{instrument['rate_ratio']:.2g} times as often as its group, by its record, owner and batch."
            _say("  The 95% limits of that risk are {} and {}. It is expected to fail {}".format(*limits, ratio))
        if instrument.get("has_own_interval"):
            own_interval = _SHOW.interval(instrument["recommended_days"])
            _say(f"  It is plainly worse than its group, so its own interval is {own_interval}.")
        for group in _select(workspace, "decision", **_key(instrument, instrument["region"])):
            _say(f"  It follows: {_place(group)}")
            _print_decision(group)
    for outlier in _select(workspace, "outlier", name=instrument["serial_group"]):
        _say(
            f"  {outlier['direction'].capitalize()} than its peers in {outlier['region']}: {outlier['n_failures']} "
            f"failures in {outlier['n_spans']} spans, where {outlier['expected_failures']:.1f} are expected."
        )
    own = _select(workspace, "methods", level="serial", group_name=instrument["serial_group"], region=None)
    _print_rows("The reactive methods on its own history, for information", own)
    key = {"instrument_id": instrument["instrument_id"]}
    _print_rows("Margins (`metrospan passport` draws them)", _select(workspace, "instrument_margins", **key))
    _print_rows("Rows of the files", _select(workspace, "instrument_rows", **key))
    _print_rows("Readings in the files", _abridged(_select(workspace, "instrument_readings", **key)))
    print()


def _explain_absence(workspace: Workspace, name: str) -> None:
    if rows := _select(workspace, "find_rows", name=name):
        _say(f"'{name}' is in the files, but no group or instrument has that name.")
        _print_rows("Its first rows", rows)
        return
    near = ", ".join(f"'{row['name']}'" for row in _select(workspace, "near_names", name=name))
    raise MetrospanError(printable(f"There is no group or instrument '{name}'." + (near and f" Similar: {near}.")))


def _print_decision(group: Row) -> None:
    decision = describe_decision(_SHOW, group)
    intervals = (_SHOW.interval(group[column]) for column in ("recommended_days", "current_days"))
    _say("  Decision: {}, {} (now {}).".format(decision, *intervals))
    _say(f"  Reason ({group['reason_code']}): {group['reason']}")
    if finding := group["drift_finding"]:
        by_results, by_drift = _SHOW.interval(group["pass_fail_days"]), _SHOW.days(group["drift_days"])
        _say(f"  Pass and fail give {by_results}, and drift {by_drift}. {_SHOW.say(f'finding.{finding}')}")


def _print_rows(title: str, rows: list[Row]) -> None:
    if rows:
        print(f"\n  {title}")
        table = pa.Table.from_pylist(rows)
        filled = [name for name in table.column_names if table[name].null_count < len(rows)]
        print_table(table.select(filled), absent=ABSENT, digits=4, indent="    ")


def _abridged(rows: list[Row]) -> list[Row]:
    def listed(numbers: list[int]) -> str:
        return ", ".join(map(str, numbers[:_MOST_ROW_NUMBERS])) + (", ..." if len(numbers) > _MOST_ROW_NUMBERS else "")

    return [row | {"row_numbers": listed(row["row_numbers"])} for row in rows]


def _place(group: Row) -> str:
    scope = f"region {group['region']}" if group["region"] else "all regions"
    return f"{_SHOW.say('level.' + group['level']).capitalize()} {group['group_name']}, in {scope}"


def _key(row: Row, region: str | None) -> Row:
    return {"level": row["level"], "group_name": row["group_name"], "region": region}


def _say(text: str) -> None:
    print(printable(text))


def _select(workspace: Workspace, query: str, **parameters: object) -> list[Row]:
    rows: list[Row] = published.query(workspace, sql_text(f"explain.{query}"), parameters).to_pylist()
    return rows
