"""Reading history files, beside `pandas.read_csv` on the same file. Each read is a process of its own.

Usage: python benchmarks/history_files.py [--scale 10] [--only clean,tall]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

TAGS = [f"H{heater:02}.signal_{signal}" for heater in range(40) for signal in range(6)]
CAMPAIGN_ROWS = 120 * 1440
LAYOUTS = ("clean", "bad-cells", "decimal-comma", "newest-first", "tall")
WITH_PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1], sep=sys.argv[2], decimal=sys.argv[3])"
WITH_FOULCAST = (
    "import sys; from collector.history import ReadOptions, read_history;"
    "history = read_history([sys.argv[1]], sys.argv[5:], ReadOptions());"
    "assert sum(len(series.time) for series in history.series.values()) == int(sys.argv[4])"
)


def lines(layout: str, rows: int) -> Iterator[str]:
    random = Random(0)
    cells = [[f"{random.uniform(20, 120):.2f}" for _ in TAGS] for _ in range(997)]
    start = datetime(2025, 9, 1, tzinfo=UTC)
    minutes = range(rows)[:: -1 if layout == "newest-first" else 1]
    times = (start + timedelta(minutes=minute) for minute in minutes)
    if layout == "tall":
        yield '"VarName";"TimeString";"VarValue";"Validity"\n'
        blocks = ["".join(f'"{t}";"@";{c.replace(".", ",")};1\n' for t, c in zip(TAGS, r, strict=True)) for r in cells]
        yield from (blocks[row % 997].replace("@", f"{stamp:%d.%m.%Y %H:%M:%S}") for row, stamp in enumerate(times))
    elif layout == "decimal-comma":
        yield ";".join(["time", *TAGS]) + "\r\n"
        texts = [";".join(row).replace(".", ",") for row in cells]
        yield from (f"{stamp:%d.%m.%Y %H:%M};{texts[row % 997]}\r\n" for row, stamp in enumerate(times))
    else:
        for row in cells if layout == "bad-cells" else ():
            row[random.randrange(len(TAGS))] = random.choice(["Bad", "I/O Timeout"])
        yield ",".join(["time", *TAGS]) + "\n"
        texts = [",".join(row) for row in cells]
        yield from (f"{stamp:%Y-%m-%dT%H:%M:%SZ},{texts[row % 997]}\n" for row, stamp in enumerate(times))


def cost(program: str, *arguments: str) -> tuple[float, float, float]:
    """Elapsed seconds, CPU seconds and peak MB."""
    started = time.perf_counter()
    with subprocess.Popen([sys.executable, "-W", "ignore", "-c", program, *arguments]) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the read failed")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="campaigns of 120 days")
    parser.add_argument("--only", default=",".join(LAYOUTS))
    arguments = parser.parse_args()
    print("layout          file MB  seconds  of pandas  CPU seconds  of pandas  peak MB")
    for layout in arguments.only.split(","):
        # A tall file takes eight times the bytes for the same readings.
        rows = int(CAMPAIGN_ROWS * arguments.scale / (8 if layout == "tall" else 1))
        marks = (";", ",") if layout in ("tall", "decimal-comma") else (",", ".")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "history.csv"
            with path.open("w", newline="") as file:
                file.writelines(lines(layout, rows))
            seconds, cpu, peak = cost(WITH_FOULCAST, str(path), *marks, str(rows * len(TAGS)), *TAGS)
            baseline, baseline_cpu, _ = cost(WITH_PANDAS, str(path), *marks)
            size = path.stat().st_size / 1e6
        elapsed, busy = f"{seconds:8.1f} {seconds / baseline:10.2f}", f"{cpu:12.1f} {cpu / baseline_cpu:10.2f}"
        print(f"{layout:14} {size:8.0f} {elapsed} {busy} {peak:8.0f}")


if __name__ == "__main__":
    main()
