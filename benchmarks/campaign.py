"""Memory, disk and restart time over 120 days of 40 units with 300 tags: python -m benchmarks.campaign

The clock is set forward as fast as the daemon's engine can follow. Days 8 to 10 and the last three come at 1 Hz, so
that memory is compared under one load. The others come every 20 s, which leaves the same on disk, as the retention
thins both to one reading a minute. Values are 32-bit floats with noise in every digit, as from a PLC.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import daemon, heater_columns, tags, unit_tables, verdict
from foulcast.daemon.engine import Engine
from foulcast.daemon.problems import Problems
from foulcast.plant.load import parse_plant
from foulcast.store import Store
from foulcast.store.readings import RECORD

DAY, DAYS, COARSE = 86_400, 120, 600
NAMES = tags(40)
TABLES = unit_tables(NAMES)


def play(folder: Path) -> list[float]:
    """Gives the MB in use at the end of each day."""
    plant = parse_plant(f'[plant]\nname = "Bench"\n{TABLES}', folder=folder)
    units = [heater_columns(seed, DAYS, COARSE) for seed in range(40)]
    course = np.column_stack([units[int(tag[1:].split(".")[0])][tag.split(".")[1]] for tag in NAMES]).astype(np.float32)
    del units
    start, random, memory = int(time.time()) // 60 * 60 - DAYS * DAY, np.random.default_rng(1), []
    with Store(plant.data_dir, as_daemon=True) as store:
        engine = Engine(plant, store, problems := Problems())
        ids = [engine.tag_ids[tag] for tag in NAMES]
        for day in range(DAYS):
            period = 1 if 7 <= day < 10 or day >= DAYS - 3 else 20
            for seconds in np.arange(day * DAY, (day + 1) * DAY, period).reshape(-1, 720):
                records = np.empty((len(seconds), len(ids)), RECORD)
                records["tag"], records["time"] = ids, (start + period + seconds[:, None]) * 1000
                records["value"] = course[seconds // COARSE] * (
                    1 + 1e-4 * random.standard_normal(records.shape, np.float32)
                )
                store.readings.append(records.ravel())
                while engine.work(start + period + int(seconds[-1]) + 5)[1]:
                    pass
            memory.append(psutil.Process().memory_info().rss / 1e6)
        assert not problems.texts(), problems.texts()
    return memory


def main() -> bool:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        memory = play(folder)
        disk = sum(path.stat().st_size for path in (folder / "var").iterdir())
        print("MB in use on days 10, 30, 60, 90, 120:", *(f"{memory[day - 1]:.0f}" for day in (10, 30, 60, 90, 120)))
        began = time.perf_counter()
        with daemon(folder, TABLES) as running:
            while not all(unit["rf"] is not None for unit in running.client.get("/api/v1/assets").json()["assets"]):
                time.sleep(0.1)
            restart = time.perf_counter() - began
    return all(
        [
            verdict("memory, the last 3 days over days 8 to 10", max(memory[-3:]) / max(memory[7:10]), at_most=1.1),
            verdict("disk, GB", disk / 1e9, at_most=2),
            verdict("restart until every unit has its result, s", restart, at_most=10),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
