import pytest

from estimator.results import Forecast
from tests.alerts.scene import DAY, START
from tests.support.plans import plan_of


def message(scene, kind="cleaning_due", after=0):
    scene.fire("H1", kind)
    (sent,) = scene.told(after)
    return sent


def test_it_says_which_unit_by_when_how_sure_why_and_what_to_do(scene):
    sent = message(scene.start(name="Підігрівач 1", alerts='page_url = "https://foulcast.example/"'))
    # In UTC it is still the 13th, and each date would be a day earlier.
    assert sent["title"] == "Підігрівач 1 (H1): reaches its limit on Sun 2025-10-19 [Sugar works]"
    assert sent["type"] == "warning"
    for words in (
        "on Sun 2025-10-19. That is in about 5 days",
        "80 % likely from Fri 2025-10-17 to Thu 2025-10-23",
        "92 % of the limit",
        "What to do: clean it before it reaches its limit",
        "raised 2025-10-14 01:30 EEST",
        "https://foulcast.example/unit?id=H1",
    ):
        assert words in sent["message"]
    assert "Note" not in sent["message"]


def test_weak_grounds_are_said(scene):
    scene.start(site="simulated = true").set_status("H1", baseline="first_seen")
    sent = message(scene, "limit_reached")
    assert (sent["title"][:11], sent["type"]) == ("[SIMULATED]", "failure")
    assert "first_seen" in sent["message"]
    assert "±5 % of the limit" in sent["message"]


def test_a_stopped_unit_does_not_use_up_its_days(scene):
    scene.start().set("H1", state="stopped")
    sent = message(scene, after=10 * DAY)
    assert "limit on Wed 2025-10-29" in sent["title"]
    assert "the unit is stopped" in sent["message"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"forecast": None, "rf": None}, "no date can be given"),
        ({"forecast": Forecast(time=START, days=0, days_low=0, days_high=0)}, "clean it at the first chance"),
        ({"forecast": Forecast(time=START, days=6, days_low=2, days_high=None)}, "not before Thu 2025-10-16"),
        ({"steam_forecast": Forecast(time=START, days=2, days_low=1, days_high=3)}, "steam limit on Thu 2025-10-16"),
        ({"witness": "heat_only"}, "check for air, flooding or a wrong sensor"),
    ],
)
def test_other_forecasts(scene, changes, words):
    scene.start().set_estimate("H1", **changes)
    assert words in message(scene)["message"]


def test_pressure_alone_points_to_a_blockage(scene):
    scene.start().set_estimate("H1", dp_ratio=1.27, dp_margin=0.2, dp_ratio_sigma=0.016, witness="pressure_only")
    sent = message(scene, "pressure_drop")
    assert sent["title"].startswith("H1: pressure drop over its limit")
    assert "27 % (±2 %) above clean. The limit is 20 %." in sent["message"]
    assert "blockage" in sent["message"]


def test_a_warning_waits_for_its_planned_cleaning_and_a_critical_alert_does_not(scene):
    scene.start()
    scene.awaited = {"H1", "H2"}
    scene.fire("H1", "cleaning_due")
    scene.fire("H2", "limit_reached")
    (critical,) = scene.told()
    assert critical["title"].startswith("H2: fouling limit reached, clean now")
    assert "the plan is still being worked out" in critical["message"]
    assert scene.keys() == ["limit_reached:H2", "cleaning_due:H1"]
    scene.plan, scene.awaited = plan_of(scene.plant, scene.now, {"H1": scene.now + 4 * DAY}), set()
    assert scene.titles() == ["H1: reaches its limit on Sun 2025-10-19; planned cleaning about Sat 2025-10-18"]
