"""Simulated upsets through a real daemon, to what the page, the alerts and the terminal say of them."""

from dataclasses import replace

import httpx
import pytest

from foulcast.simulation.heater import Air
from tests.support.services import wait_for
from tests.web.factory import running
from tests.web.test_verdict import row_of, terminal
from tests.web.upset_plant import DAYS, LIQUID, STEAM, faulty, fouling, heater, on_day, plant_and_history

AIR = (Air(day=DAYS - 0.6, hours=30, loss=0.3),)
STEP = {"signal": "juice_out", "kind": "shifted", "day": DAYS - 4, "value": -0.7}
FAST = fouling(STEAM, days_to_limit=10)


def event(day, kind, more=""):
    return f'[[heater.event]]\nat = {on_day(day)}\nkind = "{kind}"\n{more}'


# For each heater: how it is made, its label on the page, and words that its alerts and the terminal must have.
CASES = {
    "air": ({"case": replace(STEAM, air=AIR)}, "Poor heating", "Open the vents"),
    "air-in-liquid": ({"case": replace(LIQUID, air=AIR)}, "Poor heating", "flow of the heating liquid"),
    "step": ({"case": faulty(STEAM, **STEP)}, "In doubt", "whether a sensor was replaced"),
    "step-recorded": ({"case": faulty(STEAM, **STEP), "keys": event(12, "sensor", 'signal = "juice_out"')}, "OK", None),
    "step-up": (
        {"case": faulty(fouling(STEAM, days_to_limit=12), **STEP | {"day": 7, "value": 0.7})},
        "At its limit",
        "Over its limit, unless the rise of K is real",
    ),
    "drift": (
        {"case": faulty(LIQUID, signal="juice_out", kind="drifting", day=2, value=-0.06)},
        "Check sensor",
        "(drift.juice_out)",
    ),
    "blocked": ({"case": replace(fouling(LIQUID, jump=(14, 1.5)), blocked=(14, 0.4))}, "Over limit", "the strainer"),
    "held": (
        {"case": replace(FAST, control="hot_in", measured_before_valve=True)},
        "Not measurable",
        "after its control valve",
    ),
    "wash-failed": ({"case": FAST, "cleaned": [14]}, "Over limit", "K did not improve"),
    "ignored": ({"case": STEAM, "keys": event(15, "ignore", f"until = {on_day(18)}")}, "Ignored", None),
    "too-hot": ({"case": STEAM, "keys": 'required_outlet = "99 degC"'}, "Outlet too cold", "required outlet"),
}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    heaters = [heater(name, **made) for name, (made, _, _) in CASES.items()]
    with running(tmp_path_factory.mktemp("upsets"), *plant_and_history(heaters)) as daemon:
        wait_for(daemon.alerts)
        yield daemon


@pytest.fixture(scope="module")
def outputs(daemon):
    return httpx.get(daemon.url, timeout=60).text, terminal(daemon)


@pytest.mark.parametrize("name", CASES)
def test_an_upset_is_named_with_what_to_do(daemon, outputs, name):
    (_, label, advice), (page, printed) = CASES[name], outputs
    told = " ".join(f"{alert.title} {alert.text}" for alert in daemon.alerts() if alert.asset == name)
    assert row_of(page, name).startswith(label)
    if advice is None:
        assert not told
        return
    assert advice in told
    assert any(advice in line for line in printed.splitlines() if line.startswith(f"{name}: "))
    assert ("vents" in told) == (name == "air")
    assert ("fouling limit reached" in told) == (label == "Over limit")
    assert httpx.get(f"{daemon.url}/unit", params={"id": name, "lang": "uk"}, timeout=60).is_success
