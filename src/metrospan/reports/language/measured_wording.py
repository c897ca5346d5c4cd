"""Measured quantities, margins and trends in the reader's language."""

import math
from collections.abc import Mapping
from typing import Any

from metrospan.reports.language.wording import ABSENT, Wording
from metrospan.transforms.ladder import DAYS_PER_YEAR

_MOST_DECIMALS = 6
_HUGE_MARGIN = 10_000


class MeasuredWording(Wording):
    def quantity(self, value: float | None, unit: str | None = None, sign: str = "") -> str:
        """To three digits."""
        if value is None:
            return ABSENT
        rounded = float(f"{value:.3g}")
        text = self._localised(format(rounded, f"{sign}g") if rounded else "0", value)
        return f"{text}\N{NO-BREAK SPACE}{self.name(unit, 24)}" if unit else text

    def yearly(self, per_day: float | None, sign: str = "", unit: str | None = None) -> str:
        return self.quantity(per_day and per_day * DAYS_PER_YEAR, unit, sign)

    def to_scale(self, value: float | None, scale: float | None, sign: str = "") -> str:
        """With the decimals that give `scale` two digits, so that a column lines up."""
        if value is None:
            return ABSENT
        decimals = 1 - math.floor(math.log10(scale)) if scale else math.inf
        return self.number(value, f"{sign}z.{max(decimals, 0)}f" if decimals <= _MOST_DECIMALS else f"{sign}z.4g")

    def margin(self, z: float | None) -> str:
        return self.number(z, "z.2f" if abs(z or 0) < _HUGE_MARGIN else ".1e")

    def chance(self, probability: float | None) -> str:
        """A normal probability, which is never quite 0 or 1."""
        if probability is None:
            return ABSENT
        shown = min(max(probability, 0.0001), 0.9999)
        bound = ">" if probability > shown else "<" if probability < shown else ""
        return self._localised(f"{bound}{shown:.4f}", probability)

    def trend_remark(self, trend: Mapping[str, Any]) -> str:
        """A row of results.drift_trends: its limits, its status and what the pooling check found."""
        remarks = []
        if trend["interval_days"]:
            limits = {side: self.count(days) for side in ("lower", "upper") if (days := trend[f"{side}_days"])}
            remarks.append(self.say(f"trend.limits_{'_'.join(limits) or 'none'}", **limits))
        if trend["status"] != "ok":
            remarks.append(self.say(f"trend.{trend['status']}"))
        if trend["sd_basis"] in ("floor", "no_scatter"):
            remarks.append(self.say(f"trend.{trend['sd_basis']}"))
        if trend["slope_sd_per_day"]:
            remarks.append(self.say("trend.slopes_differ"))
        elif trend["is_poolable"] is False:
            remarks.append(self.say("trend.starts_differ"))
        if trend["n_assumed_starts"]:
            remarks.append(self.say("trend.assumed_starts", n=trend["n_assumed_starts"]))
        return self.sentences(*remarks)
