"""The time that a plan takes for 40 simulated heaters with 120 days to go, beside the time for their analysis.

Usage: python -m benchmarks.plan
"""

import sys
import time

import numpy as np
import pandas as pd

import foulcast
from benchmarks.common import heater_columns, tags, unit_tables, verdict

UNITS, DAYS_SEEN, STEP = 40, 20, 600
HEAD = '[plant]\nname = "Benchmark"\nstep = "10 min"\ncampaign_end = 2026-01-19\n'
PRICED = "[prices]\nsteam_per_tonne = 25\n[plan]\ncleaning_cost = 1500\n"
STOPS = '[[plan.stop]]\nstart = 2025-09-25T06:00:00\nend = 2025-09-25T22:00:00\nevery = "7 d"\nat_once = 4\n'
CASES = {
    "any number at a time": f"{PRICED}at_once = {UNITS}\n",
    "two at a time": f"{PRICED}at_once = 2\n",
    "one at a time": PRICED,
    "one at a time, no prices": "",
    "one a day": f'{PRICED}working_day = "8 h"\n',
    "one a day, cheap cleanings": PRICED.replace("1500", "100") + 'working_day = "8 h"\n',
    "a stated confidence, weekly stops": f'{PRICED}confidence = "90 %"\n{STOPS}',
}


def main() -> bool:
    columns = {
        f"H{unit}.{name}": values
        for unit in range(UNITS)
        for name, values in heater_columns(unit, DAYS_SEEN, STEP).items()
    }
    frame = pd.DataFrame(columns)
    frame.index = pd.Timestamp("2025-09-01", tz="UTC") + pd.to_timedelta(STEP * np.arange(len(frame)), unit="s")
    units = unit_tables(tags(UNITS))
    began = time.process_time()
    findings = foulcast.analyze(foulcast.parse_plant(HEAD + units), frame)
    analysis, slowest = time.process_time() - began, 0.0
    for name, tables in CASES.items():
        findings.plant = foulcast.parse_plant(HEAD + tables + units)
        began = time.process_time()
        plan = foulcast.make_plan(findings)
        seconds, own = time.process_time() - began, plan.outcomes[0]
        print(
            f"{name}: {seconds:.1f} s of CPU, {seconds / analysis:.1f} times the analysis; {own.cleanings} cleanings, "
            f"{own.days_over_limit:.0f} days over a limit, gap {plan.gap:.1%}"
        )
        slowest = max(slowest, seconds)
    return verdict("the slowest plan, s of CPU", slowest, at_most=5)


if __name__ == "__main__":
    sys.exit(not main())
