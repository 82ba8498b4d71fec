"""`foulcast analyze` against a process that only reads the file with pandas: python -m benchmarks.analyze [FOLDER]

The file has 40 heaters and 120 days of one-minute rows; the larger one, ten times the days. Files in FOLDER are reused.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
from pyarrow import csv

from benchmarks.common import SIGNALS, heater_columns, unit_tables, verdict

START, ROWS = 1_756_684_800, 120 * 1440
NAMES = [
    f"H{unit}.{signal}" for unit in range(40) for signal in SIGNALS[: 7 - unit % 2] if signal != "hot_flow" or unit % 4
]


def write_history(path: Path, campaigns: int) -> None:
    units = [heater_columns(seed, 120, 60) for seed in range(40)]
    columns = {tag: np.round(units[int(tag[1:].split(".")[0])][tag.split(".")[1]], 2) for tag in NAMES}
    with path.open("wb") as file:
        for campaign in range(campaigns):
            times = (START + 60 * (campaign * ROWS + np.arange(ROWS))).astype("datetime64[s]")
            table = pa.table({"time": np.datetime_as_string(times, timezone="UTC"), **columns})
            csv.write_csv(table, file, csv.WriteOptions(include_header=not campaign, quoting_style="none"))


def seconds(*arguments: object) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


def peak_gb(*arguments: object) -> float:
    """Of the process with its children, shared pages counted once. Watching slows them, so this run is not timed."""
    peak = 0
    process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while True:
        with suppress(psutil.TimeoutExpired):
            assert process.wait(0.2) == 0
            return peak / 1e9
        with suppress(psutil.Error):
            children = process.children(recursive=True)
            family = sum(each.memory_full_info().pss for each in (process, *children)) if children else 0
            high_water = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()[:1] or [0]
            peak = max(peak, family, int(high_water[0]) * 1024)


def main(folder: Path) -> bool:
    plant, usual, large = (folder / name for name in ("plant.toml", "usual.csv", "large.csv"))
    plant.write_text(f'[plant]\nname = "Bench"\n{unit_tables(NAMES)}')
    for path, campaigns in ((usual, 1), (large, 10)):
        if not path.exists():
            write_history(path, campaigns)
    read, analyze = ("-c", "import pandas, sys; pandas.read_csv(sys.argv[1])"), ("-m", "foulcast", "analyze", plant)
    # In turns, as the machine's speed may change.
    reading, taken = np.median([(seconds(*read, usual), seconds(*analyze, usual, "--json")) for _ in range(5)], axis=0)
    print(f"{usual.stat().st_size / 1e6:.0f} MB: pandas.read_csv {reading:.1f} s, analyze {taken:.1f} s")
    met = [
        verdict("analyze over read_csv", taken / reading, at_most=6),
        verdict("peak GB", peak_gb(*analyze, usual, "--json"), at_most=1.5),
    ]
    longer = seconds(*analyze, large, "--json")
    print(f"{large.stat().st_size / 1e6:.0f} MB: analyze {longer:.0f} s")
    return all([*met, verdict("ten times the rows, time", longer / taken, at_most=12)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch)))
