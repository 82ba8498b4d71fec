"""One message for a dead source, not one for each unit."""

import pytest

from collector.readings import SourceHealth
from tests.alerts.scene import HOUR, MINUTE

ON_DCS = ("H1", "H2", "H3")
DEAD = "No data from source dcs (H1, H2, H3)"
DOWN = SourceHealth(connected=False, problem="connection refused")


@pytest.fixture
def running(scene):
    scene.start().tick(HOUR)
    return scene


def fall_silent_one_by_one(scene):
    for unit in ON_DCS:
        scene.set(unit, state="no_data")
    for unit in ON_DCS:
        assert scene.titles(MINUTE) == []
        scene.fire(unit, "no_data")


def test_a_silent_source_is_one_message_each_way(running):
    fall_silent_one_by_one(running)
    assert running.titles() == [DEAD]
    assert [(a.asset, a.source, a.kind) for a in running.notifier.active()] == [(None, "dcs", "no_data")]
    assert running.titles(8 * HOUR) == [f"Reminder: {DEAD}"]
    titles = []
    for unit in ON_DCS:
        running.end(unit, "no_data")
        titles += running.titles(MINUTE)
    assert (titles, running.keys()) == (["Source dcs is back"], [])


def test_a_unit_that_stays_silent_after_its_source_is_back_gets_its_own(running):
    fall_silent_one_by_one(running)
    running.told()
    running.end("H1", "no_data")
    running.end("H2", "no_data")
    assert running.titles() == ["Source dcs is back"]
    assert running.titles(10 * MINUTE) == ["H3: no data"]


def test_a_disconnected_source_is_given_time(running):
    running.sources["dcs"] = DOWN
    assert running.titles() + running.titles(9 * MINUTE) == []
    running.sources["dcs"] = SourceHealth(connected=True)
    running.tick()
    running.sources["dcs"] = DOWN
    assert running.titles(MINUTE) + running.titles(9 * MINUTE) == []
    (message,) = running.told(MINUTE)
    assert "no connection (connection refused)" in message["message"]
    assert "H1, H2, H3" in message["message"]


def test_reconnecting_without_data_is_no_recovery(running):
    running.sources["dcs"] = DOWN
    fall_silent_one_by_one(running)
    assert running.titles() == [DEAD]
    for health in (SourceHealth(connected=True), DOWN, SourceHealth(connected=True)):
        running.sources["dcs"] = health
        assert running.titles(MINUTE) == []
    running.unsettled = set(ON_DCS)
    assert (running.titles(MINUTE), running.keys()) == ([], ["source:dcs"])


def test_one_silent_unit_is_not_a_dead_source(running):
    running.fire("H2", "no_data")
    assert running.titles() == ["H2: no data"]
    running.end("H2", "no_data")
    assert running.titles() == ["Resolved: H2: data are arriving again"]


def test_one_bad_tag_is_blamed_and_not_its_source(running):
    running.sources["field"] = SourceHealth(connected=True, tag_problems={"H4.hot_in": "the payload is not a number"})
    running.set("H4", missing_signals=("hot_in",))
    running.fire("H4", "no_data")
    (message,) = running.told()
    assert message["title"].startswith("H4: no data")
    assert "hot_in (H4.hot_in): the payload is not a number." in message["message"]


def test_the_daemons_own_downtime_is_no_outage(scene):
    scene.start()
    for unit in (*ON_DCS, "H4"):
        scene.fire(unit, "no_data")
    assert scene.titles() + scene.titles(2 * MINUTE) == []
    for unit in ON_DCS:
        scene.end(unit, "no_data")
    assert scene.titles(MINUTE) == ["No data from source field (H4)"]


def test_an_outage_lasts_through_a_restart(running):
    running.sources["dcs"] = DOWN
    fall_silent_one_by_one(running)
    running.told()
    running.notifier.acknowledge("source:dcs", "Shift B")
    running.start()
    assert running.titles(MINUTE) + running.titles(HOUR) == []
    assert [(a.key, a.acknowledged_by) for a in running.notifier.active()] == [("source:dcs", "Shift B")]
