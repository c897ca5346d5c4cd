"""Groups per CPU second of method S2, with all families, selection and limits, beside suncal."""

import argparse
import time
from collections.abc import Callable

import numpy as np
import polars as pl
from groups import TARGET, WITHIN_FAMILIES, Groups
from peer import peer_estimate
from printing import print_table


def cpu_seconds(work: Callable[[], object]) -> float:
    """Of all threads together."""
    started = time.process_time()
    work()
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", type=int, default=5000)
    parser.add_argument("--peer-groups", type=int, default=60, help="the sample that suncal is timed on")
    options = parser.parse_args()
    random = np.random.default_rng(1)
    drawn = [Groups.draw(reliability, options.groups, 200, random) for reliability in WITHIN_FAMILIES.values()]
    law, group = np.arange(options.groups) % len(drawn), np.arange(options.groups)
    lengths = np.stack([groups.lengths for groups in drawn])[law, group]
    passed = np.stack([groups.passed for groups in drawn])[law, group]

    # Neither pays for its late imports.
    Groups(lengths[:1], passed[:1]).estimate()
    peer_estimate(lengths[0], passed[0], TARGET)
    own = options.groups / cpu_seconds(Groups(lengths, passed).estimate)
    sample = range(options.peer_groups)
    peer = len(sample) / cpu_seconds(lambda: [peer_estimate(lengths[row], passed[row], TARGET) for row in sample])
    print_table(pl.DataFrame({"Metrospan, groups/s": own, "suncal, groups/s": peer, "ratio": own / peer}))


if __name__ == "__main__":
    main()
