"""No cause may flood an operator."""

import json
from dataclasses import replace

import numpy as np
import pytest

from alerts.rate_limit import BURST
from collector.readings import SourceHealth
from estimator.results import Anomaly, SensorFault
from foulcast.pipeline.silence import SilenceWatch
from tests.alerts.scene import DAY, HOUR, MINUTE, START, UNITS

QUIET = 'remind_every = "never"'
ENDS = "campaign_end = 2025-10-14T12:00:00"


def flap(scene, begin, end, period, days=1):
    titles = []
    for _ in range(int(days * DAY / period)):
        begin()
        titles += scene.titles(period / 2)
        end()
        titles += scene.titles(period / 2)
    return titles


def test_a_value_that_is_missing_for_20_minutes_in_every_40_is_one_lasting_alert(scene):
    scene.start(alerts=QUIET).tick(HOUR)
    silence, titles, start = SilenceWatch(alert_after=600), [], scene.now
    for minute in range(0, 40 * 60, 5):
        arriving = minute % 40 < 20 or minute > 24 * 60
        if arriving:
            silence.feed(np.array([start + (minute + ahead) * MINUTE for ahead in range(1, 6)], float))
        now = start + (minute + 5) * MINUTE
        state = "no_data" if silence.is_silent(now, 180) else "ok"
        scene.set("H1", state=state, episodes=tuple(silence.episodes(now, None)))
        titles += scene.titles(5 * MINUTE)
        if HOUR * 2 < minute * MINUTE < DAY:
            assert scene.keys() == ["no_data:H1"]
    over = "Resolved: H1: data are arriving again"
    assert titles == ["H1: no data", over, "H1: no data (comes and goes)", over]
    assert len(scene.units["H1"].episodes) == 2


@pytest.mark.parametrize("kind", ["sensor_fault", "anomaly", "cleaning_due", "limit_reached", "no_data"])
@pytest.mark.parametrize("period", [40 * MINUTE, 8 * HOUR])
def test_any_alert_that_comes_and_goes_is_told_as_that(scene, kind, period):
    scene.start(alerts=QUIET).tick(HOUR)
    titles = flap(scene, lambda: scene.fire("H1", kind), lambda: scene.end("H1", kind), period)
    assert len(titles) == 3
    assert titles[-1].endswith("(comes and goes)")
    assert scene.keys() == []
    assert scene.start(alerts=QUIET).titles(HOUR) == []
    assert [title[:9] for title in scene.titles(12 * HOUR)] == ["Resolved:"]
    scene.tick(DAY)
    scene.fire("H1", kind)
    (again,) = scene.titles()
    assert "comes and goes" not in again


def test_a_source_that_comes_and_goes(scene):
    scene.start(alerts=QUIET).tick(HOUR)

    def link(up):
        scene.sources["dcs"] = SourceHealth(connected=up)
        scene.tick()

    titles = flap(scene, lambda: link(False), lambda: link(True), HOUR)
    assert titles == [
        "No data from source dcs",
        "Resolved: Source dcs is back",
        "No data from source dcs (comes and goes)",
    ]


def test_the_daemons_own_trouble_that_comes_and_goes(scene):
    scene.start()
    titles = flap(scene, lambda: scene.problems.append("The disk is full."), scene.problems.clear, 3 * HOUR, days=2)
    assert len(titles) == 2


def test_many_messages_at_once_end_in_one_list_but_a_critical_one_goes_out(scene):
    scene.start(alerts='remind_every = "1 min"')
    for unit in UNITS:
        scene.fire(unit, "cleaning_due")
    titles = [title for _ in range(30) for title in scene.titles(MINUTE)]
    assert len(titles) == BURST
    scene.fire("H1", "limit_reached")
    assert scene.titles() == ["H1: fouling limit reached, clean now"]
    (digest,) = scene.start(alerts=QUIET).told(HOUR)  # what is held back outlasts a restart
    assert digest["title"].startswith(f"{30 * len(UNITS) - BURST} more messages")
    assert "Reminder: H4: reaches its limit" in digest["message"]


def test_a_second_anomaly_is_news_and_a_moved_start_is_not(scene):
    step = Anomaly(kind="sudden_change", start=START, noticed=START, end=None, cause="sensor", signal="juice_out")
    scene.start().set_status("H1", anomalies=(step,))
    scene.fire("H1", "anomaly")
    assert scene.titles() == ["H1: sudden change of K: check H1.juice_out"]
    scene.set_status("H1", anomalies=(replace(step, start=START - HOUR),))
    assert scene.titles() == []
    scene.set_status("H1", anomalies=(step, Anomaly(kind="passing_loss", start=START, noticed=START, end=None)))
    (message,) = scene.told()
    assert (message["title"], message["type"]) == (
        "H1: passing loss of K: check valves and flows [Sugar works]",
        "warning",
    )


def test_the_campaigns_end_is_one_message_and_then_quiet_while_the_plant_stands(scene):
    scene.start(site=ENDS).fire("H1", "limit_reached")
    assert len(scene.told(HOUR)) == 1
    assert len(scene.told(DAY)) == 1  # the plant runs on past its date, and so do the reminders
    for unit in UNITS:
        scene.set(unit, state="stopped")
    (closing,) = scene.told(HOUR)
    assert closing["title"].startswith("The campaign has ended")
    assert "Left in need of a cleaning: H1." in closing["message"]

    frozen = SensorFault(signal="juice_out", kind="frozen", start=scene.now, confirmed=scene.now, end=None)
    scene.set_status("H2", faults=(frozen,))
    scene.fire("H2", "sensor_fault")
    scene.sources["field"] = SourceHealth(connected=False)
    scene.fire("H4", "no_data")
    scene.start(site=ENDS)
    assert [title for _ in range(21) for title in scene.titles(8 * HOUR)] == []
    assert scene.keys()[0] == "limit_reached:H1"
    scene.set("H1", state="limit_reached")
    assert scene.titles() == ["Reminder: H1: fouling limit reached, clean now"]


def test_a_date_left_from_the_last_campaign_does_not_silence_the_next(scene):
    scene.start(site=ENDS).tick(330 * DAY)
    scene.fire("H1", "no_data")
    assert scene.titles(HOUR) == ["H1: no data"]


def test_state_saved_by_the_first_release_is_taken_over(scene):
    scene.start().fire("H1", "cleaning_due")
    scene.told()
    scene.stop()
    state = json.loads(scene.stored)
    entries = [{key: e[key] for key in e.keys() - {"comes_and_goes", "away_since"}} for e in state["board"]["entries"]]
    board = {"entries": entries, "shelves": {}}
    scene.notifier, scene.stored = None, json.dumps({"version": 1, "board": board, "outboxes": {}, "troubles": {}})
    assert (scene.start().titles(HOUR), scene.keys()) == ([], ["cleaning_due:H1"])
