"""One parameter's values after a round: measured, or predicted from a tested unit (RSE-STD-2828, F.1)."""

from dataclasses import dataclass

import numpy as np

from metrospan.transforms.numerics.arrays import Flags, Floats
from metrospan.transforms.sampling.design import Parameter
from metrospan.transforms.sampling.populations import closest


@dataclass(frozen=True)
class Progression:
    """A population's members before and after a round. `reference` is the one that the others are predicted from.

    Without one, `gap` says why the population cannot be judged, unless all its members had failed already.
    """

    previous: Floats
    previous_days: Floats
    values: Floats
    days: Floats
    was_sound: Flags
    is_measured: Flags
    reference: int | None
    gap: str | None

    @property
    def is_predicted(self) -> Flags:
        return self.was_sound & ~self.is_measured & (self.reference is not None)

    @property
    def rates(self) -> Floats:
        """The change per day of each member that had not failed."""
        sound = self.was_sound
        return (self.values - self.previous)[sound] / (self.days - self.previous_days)[sound]


def predict_values(
    parameter: Parameter,
    before: tuple[Floats, Floats],
    tested: tuple[Floats, Floats],
    scores: Floats,
    is_sampled: Flags,
    is_repaired: Flags,
) -> Progression:
    """Formula F.2: each member changes by the same share of its margin as the tested one, in the same time.

    `before` and `tested` are values with their days. A unit whose margin is zero or less has failed: nothing is
    predicted from it, and it keeps its value until it is tested. Nothing is predicted from a change across a repair
    either.
    """
    (previous, previous_days), (measured, measured_days) = before, tested
    margins, is_measured = parameter.margins(previous), ~np.isnan(measured)
    was_sound = (margins > 0) & ~is_repaired
    values, days = np.where(is_measured, measured, previous), np.where(is_measured, measured_days, previous_days)
    usable = np.flatnonzero(is_measured & was_sound)
    if not len(usable):
        gap = "not_tested" if not is_measured.any() else "tested_unit_had_failed" if was_sound.any() else None
        return Progression(previous, previous_days, values, days, was_sound, is_measured, None, gap)
    planned = usable[is_sampled[usable]]
    reference = int(planned[0] if len(planned) else usable[closest(scores[usable], scores.mean(axis=0))])
    share = (values[reference] - previous[reference]) / margins[reference]
    elapsed = days[reference] - previous_days
    is_predicted = was_sound & ~is_measured
    values = np.where(is_predicted, previous + margins * share * (elapsed / elapsed[reference]), values)
    days = np.where(is_predicted, days[reference], days)
    return Progression(previous, previous_days, values, days, was_sound, is_measured, reference, None)
