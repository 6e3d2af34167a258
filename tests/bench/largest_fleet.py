"""Searches for the largest simulated fleet that meets the bars of `fleet_load` on this machine. Exits 1 if none does.

Run from the project's root: python -m tests.bench.largest_fleet [--first 5000] [--trials 3] [--twins N]
"""

import argparse
import sys

from tests.bench._fleet_store import FleetDatabase
from tests.bench._trial import Trial, add_options, plan_of
from tests.bench.fleet_load import report


def next_count(held, failed, step):
    """Half as many again until a fleet fails, and then halfway between the two."""
    count = (held + failed) // 2 if failed else max(held * 3 // 2, held + step)
    return count // step * step


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=5000, help="the first fleet to try")
    parser.add_argument("--trials", type=int, default=3, help="the most fleets to try")
    parser.add_argument("--step", type=int, default=250, help="later fleets are multiples of this")
    add_options(parser)
    options = parser.parse_args()
    count, held, failed = options.first, 0, 0
    for _ in range(options.trials):
        with FleetDatabase() as database:
            trial = Trial(database, plan_of(options), count, twins=options.twins, slack_s=options.slack)
        held, failed = (count, failed) if report(trial) else (held, count)
        print(flush=True)
        if (count := next_count(held, failed, options.step)) <= held:
            break
    for name, count in (("largest fleet that held", held), ("smallest that did not", failed)):
        print(f"{name}: {f'{count:,}' if count else 'none of those tried'}")
    return bool(held)


if __name__ == "__main__":
    sys.exit(not main())
