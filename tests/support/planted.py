"""A water-to-water heater whose K is planted, worked out by effectiveness and NTU with IAPWS water."""

import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pandas as pd
import seuif97

from foulcast.plant.load import load_plant

DAY = 86400
START = 1_756_684_800  # 2025-09-01T00:00:00Z
AREA, CLEAN_K = 60.0, 3500.0
LIMIT = 0.1 / CLEAN_K
UNITS = {
    "juice_in": "degC",
    "juice_out": "degC",
    "hot_in": "degC",
    "hot_out": "degC",
    "juice_flow": "t/h",
    "hot_flow": "t/h",
}


def history(days=12.0, *, every=600, start=START, days_to_limit=10.0, name="H1", seed=1):
    """Readings by tag, indexed by Unix seconds. R_f grows linearly from zero."""
    random = np.random.default_rng(seed)
    time = start + np.arange(0, days * DAY + 1, every)
    k = true_k(time, start, days_to_limit)
    juice_in, hot_in = 70 + np.sin(time / 20_000), 105 + np.cos(time / 30_000)
    cold, hot = (flow / 3.6 * seuif97.tx(t, 0, 8) * 1000 for flow, t in ((300, 75), (100, 90)))
    shrink = np.exp(-k * AREA / hot * (1 - hot / cold))
    duty = (1 - shrink) / (1 - hot / cold * shrink) * hot * (hot_in - juice_in)
    true = (juice_in, juice_in + duty / cold, hot_in, hot_in - duty / hot, 300, 100)
    noise = (0.02, 0.02, 0.02, 0.02, 0.5, 0.2)
    columns = {
        f"{name}.{signal}": np.round(value + random.normal(0, sigma, len(time)), 2)
        for signal, value, sigma in zip(UNITS, true, noise, strict=True)
    }
    return pd.DataFrame(columns, index=time)


def true_k(time, start=START, days_to_limit=10.0):
    return 1 / (1 / CLEAN_K + LIMIT * (time - start) / DAY / days_to_limit)


def dated(frame):
    return frame.set_axis(pd.to_datetime(frame.index, unit="s", utc=True)).rename_axis("time")


def heater(name="H1", *, live=lambda tag: "", area=f"{AREA} m2", cleaned=START):
    """`live` gives the rest of a signal's entry for its tag, such as its source and address."""
    signals = "\n".join(f'{signal} = {{ unit = "{unit}"{live(f"{name}.{signal}")} }}' for signal, unit in UNITS.items())
    return f"""
[[heater]]
id = "{name}"
heating = "condensate"
juice = "water"
area = "{area}"
cleaned = [{pd.Timestamp(cleaned, unit="s", tz="UTC").isoformat() if cleaned else ""}]
[heater.design]
k = "{CLEAN_K} W/(m2 K)"
juice_flow = "300 t/h"
hot_flow = "100 t/h"
[heater.signals]
{signals}
"""


def on_mqtt(tag):
    return f', source = "field", address = "plant/{tag}"'


def source(name, url):
    return f'\n[[source]]\nid = "{name}"\nurl = "{url}"\n'


def write_plant(folder, *tables, site="", listen="127.0.0.1:0"):
    folder.mkdir(exist_ok=True)
    path = folder / "plant.toml"
    head = f'[plant]\nname = "Test"\n{site}\n[web]\nlisten = "{listen}"\n'
    path.write_text(head + "".join(tables or [heater()]), encoding="utf-8")
    return path


def plant(folder, *tables, **settings):
    return load_plant(write_plant(folder, *tables, **settings))


def foulcast(*arguments, **options):
    command = [sys.executable, "-m", "foulcast", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, check=False, **options)


@contextmanager
def running(*arguments, log, **options):
    """A foulcast process, with its output appended to the file `log`."""
    with log.open("a") as output:
        command = [sys.executable, "-m", "foulcast", *map(str, arguments)]
        process = subprocess.Popen(command, stdout=output, stderr=output, **options)
        try:
            yield process
        finally:
            process.kill()
            process.wait()
