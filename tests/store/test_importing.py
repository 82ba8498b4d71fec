"""An import changes no stored reading unasked, and can be undone."""

import numpy as np
import pytest

from foulcast.analysis.from_files import analyze, read_plant_history
from foulcast.errors import InputError
from foulcast.pipeline.series import Series, vouched_tag
from foulcast.store import Store
from foulcast.store.importing import import_history, undo_import
from foulcast.store.readings import Follower
from tests.support import planted
from tests.support.planted import DAY, START, dated
from tests.support.rig import assert_same, command, fed_plant, feed, journal, start

FOULED = planted.history(days=3, days_to_limit=2)
OTHER = planted.history(days=3, days_to_limit=90, seed=2)
END = START + 3 * DAY + 5
TAG = "H1.hot_out"


@pytest.fixture
def plant(tmp_path):
    return fed_plant(tmp_path)


@pytest.fixture
def store(plant):
    with Store(plant.data_dir) as store:
        yield store


def load(plant, store, frame, overlap="keep"):
    return import_history(plant, read_plant_history(plant, dated(frame)), store, END, overlap=overlap)


def stored(store):
    series = Follower(store.database, to_the_end=True).read(store.readings.tag_ids([])[TAG], 0, 10**14)
    return dict(zip((series.time // 1000).tolist(), series.value.tolist(), strict=True))


def shifted(frame, seconds):
    return frame.set_axis(frame.index + seconds)


@pytest.mark.parametrize("shift", [0, 20, -300])
def test_another_file_is_pointed_out_whatever_its_stamps(tmp_path, shift):
    plant = fed_plant(tmp_path, site='step = "1 min"')
    with Store(plant.data_dir) as store:
        load(plant, store, FOULED)
        assert "from the stored ones, between 2025-09-01" in load(plant, store, shifted(OTHER, shift)).disagreement
        assert {time: value for time, value in stored(store).items() if START <= time <= FOULED.index[-1]} == FOULED[
            TAG
        ].to_dict()


def test_a_nightly_import_of_means_fills_the_gaps_keeps_what_is_stored_and_says_so(plant, store, tmp_path):
    live, means = FOULED.drop(FOULED.index[100:200]), FOULED.rolling(3, min_periods=1).mean()
    journal(store, live)
    dated(means).to_csv(tmp_path / "night.csv")
    done = planted.foulcast("import", tmp_path / "plant.toml", tmp_path / "night.csv")
    assert (done.returncode, "stored readings were kept" in done.stderr, "600 new" in done.stdout) == (0, True, True)
    assert stored(store) == pytest.approx(means[TAG].to_dict() | live[TAG].to_dict())


def test_a_value_that_a_source_vouched_for_counts_as_stored(plant, store):
    load(plant, store, FOULED.iloc[:1])
    steps = (FOULED.index[:100] * 1000).to_numpy(np.int64)
    number = store.readings.tag_ids([vouched_tag("field")])[vouched_tag("field")]
    store.readings.add_history(number, Series(steps, np.ones(100)))
    assert load(plant, store, OTHER.iloc[1:99]).new == 0
    assert load(plant, store, OTHER.iloc[100:]).differing == 0


def test_gaps_and_bad_readings_are_filled_and_the_rest_can_be_kept(plant, store):
    gap = FOULED.index[100:200]
    load(plant, store, FOULED.drop(gap))
    number = store.readings.tag_ids([])[TAG]
    store.readings.add_history(number, Series(np.array([int(gap[0]) * 1000]), np.array([np.nan])))
    imported = load(plant, store, OTHER, "keep")
    assert imported.new == 100 * 6
    assert imported.new + imported.known + imported.differing == OTHER.size
    assert stored(store) == FOULED[TAG].to_dict() | OTHER[TAG][gap].to_dict()


@pytest.mark.parametrize(("first", "second"), [(6, 1), (2, 6)])
def test_exports_that_differ_only_by_rounding_agree(plant, store, first, second):
    load(plant, store, FOULED.iloc[:200].round(first))
    imported = load(plant, store, FOULED.iloc[100:].astype("float32").astype(float).round(second))
    assert (imported.new, imported.differing) == (FOULED.iloc[200:].size, 0)
    assert load(plant, store, FOULED.round(1) + 0.2).differing == FOULED.size


def test_a_partial_row_where_two_exports_meet_is_counted_and_stops_nothing(plant, store):
    first = FOULED.iloc[:200].copy()
    first.iloc[-1] -= 1
    load(plant, store, first)
    for _ in range(2):
        assert load(plant, store, FOULED.iloc[199:]).differing == len(FOULED.columns)
        assert stored(store) == FOULED[TAG].to_dict() | first[TAG].to_dict()


def test_a_file_that_was_thinned_in_the_store_is_still_known(plant, store):
    dense = planted.history(days=2, every=30)
    load(plant, store, dense)
    while store.readings.blocks.thin(END * 1000, 600_000, 50):
        pass
    assert len(stored(store)) < len(dense) / 5
    again = load(plant, store, dense)
    assert (again.new, again.differing, again.entry) == (0, 0, None)


def test_replacing_leaves_none_of_the_old_between_the_new_and_is_undone_in_order(plant, store):
    first, middle = load(plant, store, FOULED).entry, shifted(OTHER, -20).iloc[100:200]
    second = load(plant, store, middle, "replace").entry
    outside = FOULED[TAG].drop(FOULED.index[100:199])
    assert stored(store) == outside.to_dict() | middle[TAG].to_dict()
    with pytest.raises(InputError, match=f"number {second.id} came later"):
        undo_import(store, first.id, at=END, who="A")
    undo_import(store, second.id, at=END, who="A")
    assert stored(store) == FOULED[TAG].to_dict()
    with pytest.raises(InputError, match=f"no import number {second.id} to undo; the store has {first.id}"):
        undo_import(store, second.id, at=END, who="A")
    undo_import(store, first.id, at=END, who="A")
    assert stored(store) == {}


def test_undoing_keeps_what_came_live_since(plant):
    with start(plant, END) as daemon:
        entry = load(plant, daemon.store, OTHER).entry
        feed(daemon, FOULED.iloc[:100] + 50)
        undo_import(daemon.store, entry.id, at=END, who="A")
        assert stored(daemon.store) == (FOULED[TAG].iloc[:100] + 50).to_dict()


def test_the_running_daemon_follows_a_replacement_and_its_undoing(plant, tmp_path):
    path, file = tmp_path / "plant.toml", tmp_path / "wrong.csv"
    wrong = planted.history(days=4, start=START - DAY, days_to_limit=90, seed=2)
    dated(wrong).to_csv(file)
    with start(plant, END) as daemon:
        feed(daemon, FOULED)
        assert "limit_reached" in daemon.units()[0].active
        assert f"undo-import {path} 1" in command("import", path, file, "--replace", "--who", "Ivan")
        feed(daemon, wrong.iloc[-1:])
        assert_same(daemon, analyze(plant, file))
        assert "Ivan" in command("undo-import", path)
        command("undo-import", path, 1, "--who", "Olena")
        feed(daemon, FOULED.iloc[-1:])
        assert_same(daemon, analyze(plant, dated(FOULED)))
        assert [(e.action, e.who, e.withdrawn) for e in daemon.log()] == [
            ("import_undone", "Olena", False),
            ("imported", "Ivan", True),
        ]
        assert "wrong.csv" in daemon.log()[1].note
