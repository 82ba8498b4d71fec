"""When people are told, and when they are left in peace."""

import pytest

from alerts.timeline import Episode
from estimator.results import Cleaning, SensorFault
from foulcast.errors import InputError
from tests.alerts.scene import DAY, HOUR, START

DUE = "H1: reaches its limit on Sun 2025-10-19"
LIMIT = "H1: fouling limit reached, clean now"


@pytest.fixture
def due(scene):
    scene.start().fire("H1", "cleaning_due")
    assert scene.titles() == [DUE]
    return scene


def test_reminders_go_on_until_acknowledged(due):
    assert due.titles(8 * HOUR - 1) == []
    assert due.titles(1) == [f"Reminder: {DUE}"]
    assert due.titles(8 * HOUR) == [f"Reminder: {DUE}"]
    due.notifier.acknowledge("cleaning_due:H1", "Shift B")
    alert = due.notifier.acknowledge("cleaning_due:H1", "Shift C")
    assert (alert.asset, alert.acknowledged_by, alert.acknowledged_at) == ("H1", "Shift B", START + 16 * HOUR)
    assert due.titles(3 * DAY) == []
    due.end("H1", "cleaning_due")
    assert due.titles() == ["Resolved: H1: cleaning is no longer due"]
    assert due.keys() == []
    assert due.notifier.counters == {"messages_sent": 4, "messages_failed": 0}


def test_reminders_and_endings_can_be_turned_off(scene):
    scene.start(alerts='remind_every = "never"\nsend_resolved = false').fire("H1", "cleaning_due")
    assert scene.titles() + scene.titles(2 * DAY) == [DUE]
    scene.end("H1", "cleaning_due")
    assert scene.titles() == []


def test_a_clock_set_back_does_not_put_reminders_off(due):
    assert due.titles(-30 * DAY) == []
    assert due.titles(8 * HOUR) == [f"Reminder: {DUE}"]


def test_a_shelf_silences_an_alert_that_comes_and_goes(due):
    assert due.notifier.shelve("cleaning_due:H1", DAY).shelved_until == START + DAY
    assert due.titles(12 * HOUR) == []
    due.end("H1", "cleaning_due")
    assert due.titles(HOUR) == []
    due.fire("H1", "cleaning_due")
    assert due.titles(HOUR) == []
    assert due.titles(10 * HOUR) == [DUE]
    assert due.notifier.active()[0].shelved_until is None


def test_taking_it_off_the_shelf(due):
    due.notifier.shelve("cleaning_due:H1", DAY)
    assert due.titles(9 * HOUR) == []
    assert due.notifier.shelve("cleaning_due:H1", 0).shelved_until is None
    assert due.titles() == [f"Reminder: {DUE}"]


def test_bad_requests(due):
    with pytest.raises(InputError, match="no active alert 'cleaning_due:H2'"):
        due.notifier.acknowledge("cleaning_due:H2", "me")
    with pytest.raises(InputError, match="no active alert"):
        due.notifier.shelve("", 60)
    for seconds in (-1, float("nan"), float("inf")):
        with pytest.raises(InputError, match="up to a year"):
            due.notifier.shelve("cleaning_due:H1", seconds)


@pytest.mark.parametrize(
    "rewritten",
    [
        [Episode("cleaning_due", START - HOUR)],
        [Episode("cleaning_due", START + 2 * DAY)],
        [Episode("cleaning_due", START, START + HOUR), Episode("cleaning_due", START + 9 * HOUR)],
    ],
)
def test_a_start_moved_by_late_data_is_the_same_alert(due, rewritten):
    due.notifier.acknowledge("cleaning_due:H1", "Shift B")
    due.tick(DAY)
    due.set("H1", episodes=tuple(rewritten))
    assert due.titles(2 * DAY) == []
    assert [(a.time, a.acknowledged_by) for a in due.notifier.active()] == [(rewritten[-1].time, "Shift B")]


def test_an_alert_of_the_next_cycle_is_new_even_if_the_end_of_the_last_went_unseen(due):
    due.notifier.acknowledge("cleaning_due:H1", "Shift B")
    due.set("H1", state="no_data")
    due.tick(40 * DAY)
    flushed = (Episode("cleaning_due", START, START + DAY), Episode("cleaning_due", START + 38 * DAY))
    due.set("H1", state="cleaning_due", episodes=flushed)
    assert len(due.told()) == 1
    assert due.notifier.active()[0].acknowledged_by is None


def test_after_late_data_only_what_is_still_active_is_sent(due):
    due.unsettled = {"H1", "H2"}
    due.set("H1", episodes=())
    due.fire("H2", "limit_reached")
    assert due.titles(DAY) == []
    assert due.keys() == ["cleaning_due:H1"]
    due.set("H1", episodes=(Episode("cleaning_due", START),))
    due.notifier.acknowledge("cleaning_due:H1", "Shift B")
    due.end("H2", "limit_reached")
    due.fire("H2", "pressure_drop")
    due.unsettled = set()
    assert due.titles() == ["H2: pressure drop is high"]


def test_missing_data_never_resolves_an_alert(due):
    due.set("H1", state="no_data", episodes=())
    assert due.titles(HOUR) == []
    gone = due.units.pop("H1")
    assert due.titles(HOUR) == []
    assert due.keys() == ["cleaning_due:H1"]
    due.units["H1"] = gone
    due.set("H1", state="ok")
    (message,) = due.told()
    assert "withdrawn" in message["message"]


@pytest.mark.parametrize("due_ends", [False, True])
def test_growing_worse_is_one_message_and_no_good_news(due, due_ends):
    due.notifier.acknowledge("cleaning_due:H1", "Shift B")
    if due_ends:
        due.end("H1", "cleaning_due")
    due.set("H1", pending={"limit_reached": due.now})
    assert due.titles(HOUR) == []
    due.fire("H1", "limit_reached")
    due.set("H1", pending={})
    assert due.titles() == [LIMIT]
    assert due.keys() == ["limit_reached:H1"]
    assert due.titles(8 * HOUR) == [f"Reminder: {LIMIT}"]


def test_a_cleaning_ends_both_fouling_alerts_with_one_message(scene):
    scene.start().fire("H1", "cleaning_due")
    scene.fire("H1", "limit_reached")
    assert scene.titles() == [LIMIT]
    scene.set_status("H1", cleanings=(Cleaning(time=START + 7 * HOUR, origin="recorded"),))
    scene.set_estimate("H1", rf=1e-6, forecast=None)
    assert scene.titles(9 * HOUR) == []  # no reminder to clean what has just been cleaned
    scene.end("H1", "limit_reached")
    (message,) = scene.told()
    assert message["type"] == "success"
    assert "cleaned at 2025-10-14 08:30 EEST" in message["message"]
    scene.tick(HOUR)
    scene.end("H1", "cleaning_due")
    assert (scene.titles(), scene.keys()) == ([], [])


@pytest.mark.parametrize("cleanings", [(), (Cleaning(time=START + HOUR, origin="detected"),)])
def test_falling_just_below_the_limit_is_no_all_clear(due, cleanings):
    due.fire("H1", "limit_reached")
    due.told()
    due.set_status("H1", cleanings=cleanings)
    due.end("H1", "limit_reached")
    assert due.titles(DAY) == ["H1: below its fouling limit again. It is still near its limit."]
    assert due.keys() == ["cleaning_due:H1"]


def test_a_second_faulty_sensor_is_news(scene):
    frozen = SensorFault(signal="juice_out", kind="frozen", start=START - HOUR, confirmed=START, end=None)
    wild = SensorFault(signal="hot_in", kind="spiking", start=START, confirmed=START, end=None)
    scene.start().set_status("H1", faults=(frozen,))
    scene.fire("H1", "sensor_fault")
    (message,) = scene.told()
    assert "juice_out (H1.juice_out) has not moved since 2025-10-14 00:30 EEST" in message["message"]
    scene.notifier.acknowledge("sensor_fault:H1", "Shift B")
    scene.set_status("H1", faults=(frozen, wild))
    assert scene.titles() == ["H1: sensor fault on juice_out (H1.juice_out), hot_in (H1.hot_in)"]
    scene.set_status("H1", faults=(frozen,))
    assert scene.titles() == []


def test_the_daemons_own_trouble_is_told_once(scene):
    scene.start().problems = ["The disk is full: 12 MB are left."]
    (message,) = scene.told()
    assert "12 MB" in message["message"]
    scene.problems = []
    scene.tick(60)
    scene.problems = ["The disk is full: 9.5 MB are left."]
    assert scene.titles() + scene.start().titles(DAY) == []
    scene.problems = []
    scene.tick(2 * HOUR)
    scene.problems = ["The disk is full: 1 MB are left."]
    assert scene.titles() == ["foulcast itself is in trouble"]
