"""The alert for an evaporator station's own date."""

import json
import re
from dataclasses import replace

import pytest

from alerts.timeline import Episode
from foulcast.language import speaking
from foulcast.outputs.notify.notifier import Notifier
from foulcast.pipeline.station_results import StationResult
from foulcast.plant.load import parse_plant
from foulcast.simulation.station import StationCase, simulate_station
from tests.alerts.scene import HOUR, START, healthy
from tests.support.services import wait_for


class Works:
    def __init__(self, hook):
        station = simulate_station(StationCase(id="EV", days=1), 0).plant_text()
        station = re.sub("margin = .*", "", station)
        self.plant = parse_plant(f'[plant]\nname = "W"\n[alerts]\nnotify = {json.dumps([hook.apprise_url])}\n{station}')
        self.hook, self.now, self.stored = hook, START, None
        self.episodes = ()  # of every effect
        self.start()

    def start(self):
        self.notifier = Notifier(self.plant, lambda: self.stored, self.save, lambda: self.now)
        self.notifier.start()

    def save(self, text):
        self.stored = text

    def titles(self, hours, days, no_date=None):
        """What is sent when, that many hours later, the station has that many days left."""
        self.now += hours * HOUR
        before = len(self.hook.messages)
        result = StationResult(station=self.plant.stations[0], as_of=self.now, effects=(), no_date=no_date)
        if days is not None:
            result = replace(result, days=days, days_low=0.8 * days, days_high=1.5 * days)
        units = [replace(healthy(a), episodes=self.episodes * (a.kind == "effect")) for a in self.plant.assets]
        self.notifier.update(units, (), {}, stations=[result])
        wait_for(lambda: self.notifier.waiting == 0)
        return [message["title"].removesuffix(" [W]") for message in self.hook.messages[before:]]


@pytest.fixture
def works(hook):
    works = Works(hook)
    yield works
    works.notifier.stop()


def test_a_near_date_that_lasts_is_told_once_and_survives_a_restart(works):
    assert works.titles(0, 5) + works.titles(1, 20) + works.titles(6, 5) == []
    assert works.titles(6, 5) == ["EV: reaches its limit on Sun 2025-10-19"]
    with speaking("pl"):
        assert [alert.title for alert in works.notifier.active()] == ["EV: osiągnie granicę niedz., 19.10.2025"]
    works.notifier.acknowledge("station:EV", "Olena")
    works.notifier.stop()
    works.start()
    assert works.titles(1, None, "learning") + works.titles(9, 10) + works.titles(9, 10) == []
    assert works.titles(1, 0) == ["EV: the syrup’s Brix cannot be reached"]
    assert works.titles(1, 40) + works.titles(3, 40) == ["Resolved: EV: no longer near its limit"]


def test_scaled_effects_are_one_message_and_only_where_the_station_has_no_date(works):
    works.episodes = (Episode("cleaning_due", START), Episode("limit_reached", START))
    assert works.titles(0, 40) + works.titles(7, 40) == []
    assert works.titles(1, None, "no_limit") + works.titles(6, None, "no_limit") == ["EV: heavy scale"]
    assert works.notifier.firing() == {"station:EV"}
    works.episodes = ()
    ended = works.titles(1, None, "learning") + works.titles(3, None, "learning")
    assert ended == ["Resolved: EV: the scale is no longer heavy"]
