"""The daemon's cost at 40 units with 300 tags at 1 Hz, and at ten times that: python -m benchmarks.load

Each plant has a five-effect station besides. Half the tags are on OPC UA and half on MQTT. Each unit has ten days of
history, InfluxDB is written, and the results are fetched every five seconds.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import cpu_seconds, daemon, heater_columns, tags, unit_tables, verdict
from foulcast.pipeline.series import Series
from foulcast.simulation.station import StationCase, simulate_station
from foulcast.store import Store
from tests.support.opcua import OpcUaServer
from tests.support.services import InfluxDb, Mosquitto, wait_for

WARM_UP, MEASURED = 20, 300  # s; long enough to hold a move of the journal into blocks
PAST = heater_columns(1, days=10, step=1800)
STATION = simulate_station(StationCase(days=10, step=1800, boil_outs=(), stops_per_day=0, laboratory_brix=()), 1)


def past(tag: str) -> np.ndarray:
    return STATION.columns[tag] if tag in STATION.columns else PAST[tag.split(".")[1]]


def store_past(folder: Path, names: list[str]) -> None:
    times = (int(time.time()) - 1800 * np.arange(len(PAST["brix"]))[::-1]) * 1000
    with Store(folder / "var") as store:
        for tag, number in store.readings.tag_ids(names).items():
            store.readings.add_history(number, Series(times, past(tag)))


def measure(count: int) -> tuple[float, float, float]:
    """Per cent of a core, peak MB, and the share of the readings that was stored."""
    names, random = [*STATION.columns, *tags(count)], np.random.default_rng(1)
    on_opcua = set(names[: len(names) // 2])
    usual = np.array([past(tag)[-1] for tag in names])
    with (
        OpcUaServer(dict.fromkeys(on_opcua, 0.0)) as server,
        Mosquitto() as broker,
        InfluxDb() as influx,
        tempfile.TemporaryDirectory() as folder,
    ):

        def where(tag: str) -> str:
            source, address = ("dcs", server.address(tag)) if tag in on_opcua else ("field", f"plant/{tag}")
            return f', source = "{source}", address = "{address}"'

        def play(seconds: int) -> None:
            for second in range(seconds):
                time.sleep(1 - time.time() % 1)
                values = dict(zip(names, (usual + random.normal(0, 0.05, len(names))).tolist(), strict=True))
                server.write_many({tag: values.pop(tag) for tag in on_opcua})
                broker.publish_many((f"plant/{t}", {"value": v, "timestamp": time.time()}) for t, v in values.items())
                if second % 5 == 0:
                    running.client.get("/api/v1/assets").raise_for_status()

        store_past(Path(folder), names)
        tables = f'[[source]]\nid = "dcs"\nurl = "{server.url}"\n[[source]]\nid = "field"\nurl = "{broker.url}"\n'
        tables += f'[influxdb]\nurl = "{influx.url}"\ndatabase = "bench"\n' + unit_tables(tags(count), where)
        tables += STATION.plant_text(where)
        with daemon(Path(folder), tables) as running:
            wait_for(lambda: running.health()["gauges"]["influx_backlog_bytes"] == 0 and running.stored(), 600)
            play(WARM_UP)
            time.sleep(3)
            began, cpu, stored = time.perf_counter(), cpu_seconds(running.process), running.stored()
            play(MEASURED)
            share = 100 * (cpu_seconds(running.process) - cpu) / (time.perf_counter() - began)
            time.sleep(3)
            status = Path(f"/proc/{running.process.pid}/status").read_text()
            peak = int(status.split("VmHWM:")[1].split()[0]) / 1000
            offered = MEASURED * len(names)
            per_second = offered / (time.perf_counter() - began - 3)
            print(f"{count} units and a station: {per_second:.0f} readings/s, {share:.1f} % of a core, {peak:.0f} MB")
            print(f"  results {running.health()['gauges']['lag_seconds']:.0f} s old at the end, with a step of 60 s")
            return share, peak, (running.stored() - stored) / offered


if __name__ == "__main__":
    usual, large = measure(40), measure(400)
    met = [
        verdict("40 units, % of a core", usual[0], at_most=4),
        verdict("40 units, MB", usual[1], at_most=160),
        verdict("400 units, share of readings stored", large[2], at_least=1),
        verdict("400 units over 40, CPU", large[0] / usual[0], at_most=10),
        verdict("400 units over 40, memory", large[1] / usual[1], at_most=10),
    ]
    sys.exit(not all(met))
