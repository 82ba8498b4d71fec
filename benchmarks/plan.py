"""The planner on 40 simulated heaters with 120 days to go, beside a plan for the same heaters with no limit on crews.

Usage: python -m benchmarks.plan
"""

import time

import numpy as np
import pandas as pd

import foulcast
from benchmarks.common import heater_columns, tags, unit_tables

UNITS, DAYS_SEEN, STEP = 40, 20, 600
HEAD = '[plant]\nname = "Benchmark"\nstep = "10 min"\ncampaign_end = 2026-01-19\n'
PRICED = "[prices]\nsteam_per_tonne = 25\n[plan]\ncleaning_cost = 1500\n"
CASES = {
    "any number at a time": f"{PRICED}at_once = {UNITS}\n",
    "two at a time": f"{PRICED}at_once = 2\n",
    "one at a time": PRICED,
    "one at a time, no prices": "",
    "one a day": f'{PRICED}working_day = "8 h"\n',
}


def main() -> None:
    columns = {
        f"H{unit}.{name}": values
        for unit in range(UNITS)
        for name, values in heater_columns(unit, DAYS_SEEN, STEP).items()
    }
    frame = pd.DataFrame(columns)
    frame.index = pd.Timestamp("2025-09-01", tz="UTC") + pd.to_timedelta(STEP * np.arange(len(frame)), unit="s")
    units = unit_tables(tags(UNITS))
    findings = foulcast.analyze(foulcast.parse_plant(HEAD + units), frame)
    make_plan = foulcast.make_plan
    for name, tables in CASES.items():
        findings.plant = foulcast.parse_plant(HEAD + tables + units)
        wall, cpu = time.perf_counter(), time.process_time()
        plan = make_plan(findings)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        gap = "not known" if plan.gap is None else f"{plan.gap:.2%}"
        at_risk = sum(unit.verdict == "at_risk" for unit in plan.units)
        print(
            f"{name}: {wall:.1f} s ({cpu:.1f} s of CPU), {len(plan.cleanings)} cleanings, {at_risk} at risk, gap {gap}"
        )


if __name__ == "__main__":
    main()
