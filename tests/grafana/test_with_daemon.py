"""Every query, on an InfluxDB that the daemon has filled with a simulated week."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from foulcast.outputs.grafana.dashboards import dashboards
from foulcast.outputs.grafana.rules import rules
from foulcast.pipeline.verdict import decide
from tests.grafana.replay import firing, frames, panel, rows
from tests.support import planted
from tests.support import week as simulated
from tests.support.planted import DAY, START
from tests.support.rig import feed, start
from tests.support.services import wait_for
from tests.support.week import CLEANED, DAYS, HOUR, STEP, TIME

DB = "week"


@pytest.fixture(scope="module")
def week(influx, tmp_path_factory):
    """Also keeps the time after each part of the readings."""
    history, plant, seen = simulated.history(), simulated.plant(tmp_path_factory.mktemp("week"), influx.url, DB), []
    with start(plant, START) as daemon:
        parts = np.array_split(np.arange(len(TIME) - 4), DAYS * 4) + [[row] for row in range(-4, 0)]
        for part in parts:
            feed(daemon, history.iloc[part])
            if history.index[part[0]] <= START + CLEANED * DAY <= history.index[part[-1]]:
                daemon.record_cleaning("H1", START + CLEANED * DAY, "Shift B")
            seen.append(daemon.now())
        wait_for(lambda: daemon.store.outbox.size() == 0)
        assert daemon.health().counters["influx_points_rejected"] == 0
        assert all(daemon.store.checkpoints.newest(asset.id) for asset in plant.assets)
        results = {unit.asset.id: unit for unit in daemon.units()}
    boards = dict(zip(["overview", "health", *results], dashboards(plant), strict=True))
    return SimpleNamespace(plant=plant, seen=seen, now=daemon.now(), results=results, boards=boards)


def shown(influx, week, query, interval="1h"):
    return rows(frames(influx, DB, query, now=week.now, start=START, end=week.now + 30 * DAY, interval=interval))


def test_the_silent_rule_fires_once_the_daemon_has_stopped(influx, week):
    rule = rules(week.plant)[-1]
    assert rule["noDataState"] == "Alerting"
    for now in [*week.seen, week.now + 3 * STEP - 10]:
        assert firing(influx, DB, rule, now) == {None: False}
    assert firing(influx, DB, rule, week.now + 3 * STEP + 10) is None


def test_every_query_runs_and_every_column_has_values_somewhere(influx, week):
    filled = {}
    for name, board in week.boards.items():
        targets = [(one["title"], target) for one in board["panels"] for target in one["targets"]]
        targets += [(note["name"], note["target"]) for note in board["annotations"]["list"]]
        for title, target in targets:
            found = shown(influx, week, target["query"])
            assert found or (title != "Cleanings" and "textColumn" in target), f"{name}: {title} is empty"
            for row in found:
                for column, value in row.items():
                    filled[title, column] = filled.get((title, column), False) or value is not None
    # MQTT has no clock to compare, a week at one heat flux says nothing of the boiling regime, and no step is planted.
    unknowable = {"Clock ahead by", "Boiling", "Exponent of α against heat flux", "With what is left out"}
    assert {key for key, is_filled in filled.items() if not is_filled and key[1] not in unknowable} == set()


def test_the_overview_shows_the_daemons_numbers(influx, week):
    found = shown(influx, week, panel(week.boards["overview"], "Days to the limit")["targets"][0]["query"])
    assert sorted(row["Unit"] for row in found) == sorted(week.results)
    for row in found:
        verdict = decide(week.results[row["Unit"]])
        assert (row["Days left"], row["At least"]) == (verdict.due.days, verdict.due.low)
        assert row["Limit used"] == verdict.share


def test_a_units_dashboard_shows_what_was_planted(influx, week):
    board = week.boards["H1"]
    for row in shown(influx, week, panel(board, "Heat transfer")["targets"][0]["query"])[24 : 24 * CLEANED]:
        assert row["K_t"] == pytest.approx(planted.true_k(row["time"] / 1000 + HOUR / 2, START, 3.5), rel=0.01)
    cleanings = shown(influx, week, board["annotations"]["list"][0]["target"]["query"])
    assert [row["time"] / 1000 for row in cleanings] == [START, START + CLEANED * DAY]

    curve = shown(influx, week, panel(week.boards["H2"], "Fouling resistance")["targets"][1]["query"])
    crossing = next((row["at"] / 1000 for row in curve[::-1] if row["90 %"] >= row["Limit ahead"]), math.inf)
    unit = week.results["H2"]
    assert crossing == pytest.approx(unit.date_after(unit.forecast.days_low), abs=4 * DAY)
