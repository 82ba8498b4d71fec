"""The cost of the InfluxDB output, on made-up rows. Run as `python -m benchmarks.influx_output`."""

import time

import numpy as np
from influxdb_client import Point

from estimator.spec import DAY
from foulcast.outputs.influx.payloads import Payloads, count_points
from tests.influx.samples import START, make_estimate, make_plant, make_unit, make_update

ROWS, UNITS, BASELINE_ROWS = 172_800, 40, 20_000


def main() -> None:
    random, times = np.random.default_rng(1), START + 60 * np.arange(ROWS)
    plant = make_plant(ids=[f"heater-{number}" for number in range(UNITS)])
    signals = {name: np.round(random.normal(80, 1, ROWS), 2) for name in plant.assets[0].signals}
    estimates = [make_estimate(at, 1e-5 * random.random(), 50 * random.random()) for at in times[::60]]
    update = make_update(times, random.normal(3000, 30, ROWS), estimates=estimates, **signals)
    units = [make_unit(asset, times[-1], estimate=estimates[place]) for place, asset in enumerate(plant.assets)]
    payloads = Payloads(plant)

    began = time.process_time()
    campaign = payloads.update(units[0], update)
    seconds = time.process_time() - began
    began = time.process_time()
    for row in range(BASELINE_ROWS):
        fields = {name: float(values[row]) for name, values in signals.items()}
        record = {"measurement": "signals", "tags": {"plant": "Works", "asset": "heater-0", "kind": "heater"}}
        Point.from_dict({**record, "fields": fields, "time": int(times[row] * 1000)}, "ms").to_line_protocol()
    baseline = BASELINE_ROWS / (time.process_time() - began)
    rate = sum(map(count_points, campaign)) / seconds
    print(f"One heater, 120 days of minutes: {seconds:.1f} s of CPU, {sum(map(len, campaign)) / 1e6:.1f} MB")
    print(f"{rate:.0f} points/s, compressed: {rate / baseline:.1f} times influxdb-client's Point, uncompressed")

    newest = update.after(times[-2])
    step = [part for unit in units for part in payloads.update(unit, newest)] + payloads.state(units)
    step += payloads.alerts((), False, float(times[-1]))
    size = sum(map(len, step))
    print(f"{UNITS} heaters, live: {size / 1e3:.0f} kB a step, {size * DAY / 60 / 1e6:.0f} MB a day at a 1 min step")


if __name__ == "__main__":
    main()
