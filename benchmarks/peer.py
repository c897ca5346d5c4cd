"""Method S2 by Sandia's suncal, through its public functions."""

import importlib
import sys
import warnings
from pathlib import Path

import numpy as np

from metrospan.transforms.numerics.arrays import Flags, Floats

sys.path.append(str(Path(__file__).parent.parent / "build/peer"))
try:
    _intervals = importlib.import_module("suncal.intervals")
except ModuleNotFoundError:
    sys.exit("This benchmark compares with suncal. Install it with scripts/install-peer.")

_BINS = 8


def peer_estimate(lengths: Floats, passed: Flags, target: float) -> tuple[float, float, float]:
    """The interval and its 95% limits; NaN where it gives none.

    It takes bins, and gets its own default number of them. Each stands at the mean length of its spans,
    which is kinder to it than the right edge that it would take for itself.
    """
    which = np.digitize(lengths, np.histogram_bin_edges(lengths, _BINS)[1:-1])
    sizes = np.bincount(which)
    times, shares = (np.bincount(which, values)[sizes > 0] / sizes[sizes > 0] for values in (lengths, passed))
    with warnings.catch_warnings(action="ignore"):
        found = _intervals.s2_binom_interval(_intervals.S2Params(target, times, shares, sizes[sizes > 0]))
        figures = np.array([found.interval, *found.expanded()], dtype=float)
    interval, lower, upper = np.where(np.isfinite(figures) & (figures > 0), figures, np.nan)
    return interval, lower, upper
