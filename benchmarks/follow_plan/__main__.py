"""What it costs to follow foulcast's plan in a simulated factory, beside a clairvoyant, a calendar and the limit.

python -m benchmarks.follow_plan [--prices dear_steam] [--seeds 1 2 3] [--replan-every 2] [--diary]
"""

import argparse
import sys
import time

from benchmarks.follow_plan.diary import print_diary
from benchmarks.follow_plan.factory import Factory
from benchmarks.follow_plan.figures import Trial, print_costs, print_figures
from benchmarks.follow_plan.terms import PRICE_SETS


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--prices", nargs="+", choices=PRICE_SETS, default=list(PRICE_SETS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--replan-every", type=int, choices=range(1, 8), default=2, metavar="DAYS")
    parser.add_argument("--diary", action="store_true", help="print each cleaning done and each promise")
    given, met = parser.parse_args(), True
    for prices in given.prices:
        trials = []
        for seed in given.seeds:
            began = time.process_time()
            trials.append(Trial.of(Factory(PRICE_SETS[prices], seed), given.replan_every))
            print(f"{prices}, seed {seed} ({time.process_time() - began:.0f} s of CPU)")
            print_costs(trials[-1])
            if given.diary:
                print_diary(trials[-1])
            sys.stdout.flush()
        met &= print_figures(trials)
        print()
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
