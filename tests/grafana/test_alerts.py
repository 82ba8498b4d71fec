"""Each kind of alert, through the daemon and through the rules' own queries on InfluxDB."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from collector.readings import SourceHealth
from estimator.monitor import Monitor
from foulcast.outputs.grafana.rules import SILENT, rules
from foulcast.plant.alerts import KINDS
from foulcast.simulation.station import StationCase, simulate_station
from tests.grafana.replay import firing
from tests.support import week
from tests.support.planted import DAY, START, on_mqtt
from tests.support.rig import fed_plant, feed, start
from tests.support.services import wait_for

HOUR = 3600
STATION = StationCase(
    days=week.DAYS,
    bleeds=(0.03, 0.12, 0.0),
    unmetered=(),
    online_brix=(1, 2, 3),
    laboratory_brix=(),
    heater_vapours=(),
    days_to_limit=(12.0, 8.0),
    boil_outs=(),
    stops_per_day=0.0,
    spare_kelvin=4.0,
)


class Works:
    def __init__(self, daemon, influx, db):
        self.daemon, self.influx, self.db = daemon, influx, db
        self.has_trouble = False
        self.seen = set()

    def both(self):
        """What Grafana's rules find, and the daemon's alerts."""
        assert self.daemon.sync()
        with self.daemon._reporting:  # so that both are of one moment
            return self._grafana(), {(alert.kind, alert.key.partition(":")[2]) for alert in self.daemon.alerts()}

    def _grafana(self):
        wait_for(lambda: self.daemon.store.outbox.size() == 0)
        found = set()
        for rule in rules(self.daemon.plant):
            states = firing(self.influx, self.db, rule, self.daemon.now())
            assert states, f"{rule['title']} has no data"
            found |= {(rule["labels"]["alert"], subject) for subject, fires in states.items() if fires}
        return found

    def compare(self):
        found, alerts = self.both()
        assert found == alerts | ({("daemon", None)} if self.has_trouble else set())
        self.seen |= found
        return found

    def wait(self, seconds):
        for _ in range(2):  # the first look may only find the start of an outage
            self.daemon.now.now += seconds / 2
            assert self.daemon.sync()


@pytest.fixture
def station():
    return simulate_station(STATION, seed=1)


def history(station):
    frame = pd.concat([*week.heaters(lambda sigma: np.random.default_rng(7).normal(0, sigma, len(week.TIME)))], axis=1)
    frame.loc[START + 7 * DAY :, "H2.juice_out"] -= 0.7
    effects = pd.DataFrame(station.columns, index=station.time.astype(int))
    return frame.iloc[:: 600 // week.STEP].join(effects, how="inner")


def test_the_rules_fire_exactly_for_the_daemons_alerts_until_the_campaign_ends(
    influx, db, target, tmp_path, station, monkeypatch
):
    units, site = (
        [*week.units()[:2], station.plant_text(on_mqtt)],
        'step = "10 min"\ncampaign_end = 2025-09-12T00:00:00Z',
    )
    readings, link = history(station), SourceHealth(connected=True)
    with start(fed_plant(tmp_path, f"[influxdb]\n{target}\n", *units, site=site), START) as daemon:
        works = Works(daemon, influx, db)
        monkeypatch.setattr(daemon.sources, "health", lambda: {"field": link})
        for part in np.array_split(np.arange(len(readings) - 2), week.DAYS * 4):
            feed(daemon, readings.iloc[part])
            daemon.now.now += 70  # until the readings count as settled
            works.compare()
        daemon.record_cleaning("H1", START + week.CLEANED * DAY, "Shift B")
        works.compare()

        with monkeypatch.context() as broken:
            working = Monitor.feed
            broken.setattr(
                Monitor,
                "feed",
                lambda self, rows, *more: working(self, rows, *more) if "juice_dp" not in rows.signals else 1 / 0,
            )
            feed(daemon, readings.iloc[-2:-1])
            works.has_trouble = True
            works.compare()
        feed(daemon, readings.iloc[-1:])
        works.has_trouble = False
        works.compare()

        link = replace(link, connected=False)
        works.wait(4 * HOUR)
        assert {subject for kind, subject in works.compare() if kind == "no_data"} == {"field"}
        assert {kind for kind, _ in works.seen} == set(KINDS)
        assert works.seen >= {("cleaning_due", "S"), ("cleaning_due", "H1"), ("no_data", "H2")}

        works.wait(4 * DAY)
        found, muted = works.both()
        assert (found, ("no_data", "field") in muted) == (set(), True)
        (flags,) = influx.query(f"SELECT max(no_data) FROM unit_state WHERE time > {round(daemon.now()) - HOUR}s", db)
        assert flags["max"] == 0
    with start(daemon.plant, daemon.now() + 30 * DAY) as daemon:
        assert Works(daemon, influx, db).both()[0] == set()
    (silent,) = (rule for rule in rules(daemon.plant) if rule["labels"]["alert"] == SILENT)
    assert firing(influx, db, silent, daemon.now() + HOUR) is None
