"""The campaign.toml that a new campaign starts with."""

from metrospan.config.sections import toml_text
from metrospan.transforms.sampling.first_tables import Start

_HEAD = """\
# Written by `metrospan sampling start`. Check it, then run `metrospan run`.
title = {title}
{region}simulated = {simulated}

# These are printed in the report.
# purpose = "Why the inspection is made"
# product_state = "The product, and its conditions of use"
# equipment = "The test equipment, and its certificates"

# One unit is tested in each population. Later rounds add populations as the risk rises.
populations = {populations}
# The risk is stated this long after an inspection. The next one comes after half of it, or sooner.
horizon_days = {horizon_days}
risk_bands = [0.05, 0.10, 0.20, 0.30]
score_scale = 100
"""
_NO_PARAMETERS = """
# The group has no readings with limits. Name each parameter to test, with its lower limit, its upper limit or both.
# [parameters.error]
# unit = "%"
# lower = -0.5
# upper = 0.5
"""
_CONDITIONS = """
# Units are compared by these indices. Add the conditions that make them age, such as temperature or humidity,
# each with its `bands` here and a column in conditions.csv.
[indices.service_ratio]
bands = "service_ratio"

[indices.repairs]
bands = "repairs"
"""


def starter_text(
    start: Start, title: str, region: str | None, simulated: bool, populations: int, horizon_days: int
) -> str:
    head = _HEAD.format(
        title=toml_text(title),
        region=f"region = {toml_text(region)}\n" if region else "",
        simulated=str(simulated).lower(),
        populations=populations,
        horizon_days=horizon_days,
    )
    parameters = "".join(
        f"\n[parameters.{toml_text(name)}]\n"
        + (f"unit = {toml_text(unit)}\n" if unit else "")
        + "".join(f"{side} = {end!r}\n" for side, end in (("lower", lower), ("upper", upper)) if end is not None)
        for name, _, lower, upper, unit in start.limits.iter_rows()
    )
    scored = "".join(f"\n[indices.{toml_text(name)}]\n" for name in start.scores["index"].unique().sort())
    return head + (parameters or _NO_PARAMETERS) + _CONDITIONS + scored
