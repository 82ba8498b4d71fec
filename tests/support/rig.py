"""A daemon in this process, on a clock that the test sets, fed as a source would feed it."""

import math
import re
from datetime import datetime

import numpy as np
from typer.testing import CliRunner

from collector.readings import Reading
from foulcast.cli import app
from foulcast.daemon import Daemon
from foulcast.store.readings import RECORD
from tests.support import planted
from tests.support.services import free_port


class Clock:
    def __init__(self, now):
        self.now = now

    def __call__(self):
        return self.now


def readings(frame, sampled=()):
    """NaN is a bad reading, but no reading at all for the tags that are `sampled` now and then."""
    return [
        Reading(tag, float(time), value)
        for time, row in zip(frame.index, frame.to_dict("records"), strict=True)
        for tag, value in row.items()
        if tag not in sampled or not math.isnan(value)
    ]


def journal(store, frame):
    """Store readings as a source does, without a daemon to follow them."""
    ids = store.readings.tag_ids(frame.columns)
    store.readings.append(np.array([(ids[tag], time * 1000, value) for tag, time, value in readings(frame)], RECORD))


def fed_plant(folder, *tables, site='step = "10 min"'):
    """Its source is never up: `feed` stands in for it."""
    tables = tables or [planted.heater(live=planted.on_mqtt)]
    return planted.plant(folder, planted.source("field", f"mqtt://127.0.0.1:{free_port()}"), *tables, site=site)


def start(plant, now):
    return Daemon(plant, Clock(now), serve=False)


def feed(daemon, frame):
    """Give readings on time, or late if the clock is past them already, and wait for the results."""
    last = float(frame.index.max())
    sampled = {signal.tag for signal in daemon.plant.signals if signal.max_age}
    with daemon._working:  # or the engine's own thread may see the new time before the readings
        daemon.now.now = max(daemon.now(), last)
        daemon.sources.sinks["field"].put(readings(frame, sampled))
        assert daemon._intake.flush(120)
    assert daemon.sync()
    daemon.now.now = max(daemon.now(), last + 5)
    assert daemon.sync()


def command(*arguments):
    """What a command prints, run in this process. Its errors are raised."""
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def flat(value, path=()):
    if isinstance(value, dict | list | tuple):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {key: leaf for name, item in items for key, leaf in flat(item, (*path, name)).items()}
    return {path: value}


def outcome(findings):
    """Everything that a user can see of the results, to compare."""
    # Imported here, as tests/release runs the rest of this file with releases that have another layout.
    from foulcast.outputs.export.results import asset_json, series_values

    units = {unit.asset.id: unit for unit in findings.units()}
    series = {name: [(e.time, *series_values(e)) for e in findings.estimates(name)] for name in units}
    return flat({"now": {name: asset_json(unit) for name, unit in units.items()}, "series": series})


def assert_same(found, expected):
    found, expected = outcome(found), outcome(expected)
    assert found.keys() == expected.keys(), f"only one has {sorted(map(str, found.keys() ^ expected.keys()))[:10]}"
    wrong = [(key, found[key], value) for key, value in expected.items() if not _close(found[key], value)]
    assert not wrong, f"{len(wrong)} differ, such as {wrong[:10]}"


def _close(found, expected):
    if isinstance(found, float) and isinstance(expected, float):
        return math.isclose(found, expected, rel_tol=1e-7, abs_tol=1e-12)
    if found != expected and all(re.fullmatch(r"[\d-]{10}T[\d:.]+Z", str(text)) for text in (found, expected)):
        # Dates are rounded to the millisecond, so the last digits of a forecast can tip one over.
        return abs(datetime.fromisoformat(found) - datetime.fromisoformat(expected)).total_seconds() < 0.0015
    return found == expected
