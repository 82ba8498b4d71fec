from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from foulcast.pipeline.align import Aligner, Channel
from foulcast.pipeline.series import Series, heard_tag, vouched_tag
from foulcast.store.blocks import thinned

MINUTE = 60_000
NAN = np.nan


def series(minutes, values):
    return Series((np.array(minutes) * MINUTE).astype(np.int64), np.broadcast_to(values, len(minutes)).astype(float))


def ticking(count):
    return series(range(1, count + 1), np.arange(count))


def align(readings, **b):
    return Aligner(
        [Channel(name="a", tag="a", source="one"), Channel(name="b", tag="b", **{"source": "one", **b})], MINUTE
    ).feed(readings)


def test_a_row_has_each_tags_newest_value_and_the_newest_time():
    rows = align({"a": series([0.25, 0.5, 2.5], [1, 2, 3]), "b": series([0.75], 10)}, scale=2, offset=1)
    assert_array_equal(rows.time, [45, 150])
    assert_array_equal(rows.signals["a"], [2, 3])
    assert_array_equal(rows.signals["b"], [21, 21])


def test_a_tag_that_reports_on_change_is_held_while_its_source_sends():
    held = align({"a": ticking(600), "b": series([2, 3, 7], [5, 6, 7])}).signals["b"]
    assert_array_equal(held, [NAN, 5, 6, 6, 6, 6, *[7] * 594])


def test_a_tag_on_a_timer_is_lost_after_three_periods():
    held = align({"a": ticking(100), "b": series([10, 20, 30, 40], 5)}).signals["b"]
    assert_array_equal(np.flatnonzero(held == 5) + 1, range(10, 71))


def test_a_regular_beat_shows_a_timer_but_a_flow_at_zero_stays_there():
    beat = np.arange(50, 0, -1)
    assert np.isnan(align({"a": ticking(100), "b": series(range(1, 51), beat)}).signals["b"][65:]).all()
    assert (align({"a": ticking(100), "b": series(range(1, 51), beat - 1)}).signals["b"][49:] == 0).all()


def test_max_age_overrules_both():
    held = align({"a": ticking(5), "b": series([1], 5)}, max_age=2 * MINUTE).signals["b"]
    assert_array_equal(held, [5, 5, 5, NAN, NAN])


def test_a_bad_reading_ends_the_value_before_it():
    assert_array_equal(align({"a": ticking(4), "b": series([1, 3], [5, NAN])}).signals["b"], [5, 5, NAN, NAN])


def test_a_value_is_not_held_once_its_source_is_silent_or_down():
    readings = {"a": ticking(9), "b": series([1], 5), heard_tag("two"): series([1, 6, 8], [1, 1, 0])}
    held = align(readings, source="two", source_timeout=2 * MINUTE).signals["b"]
    assert_array_equal(held, [5, 5, 5, NAN, NAN, 5, 5, NAN, NAN])


def test_a_source_that_vouches_gives_rows_without_any_change():
    readings = {"b": series([0.5], 5), vouched_tag("two"): series([1, 2, 3, 4], [1, 1, 1, 0]), "a": series([6], 1)}
    rows = align(readings, source="two", vouched=True)
    assert_array_equal(rows.time, [30, 120, 180, 360])
    assert_array_equal(rows.signals["b"], [5, 5, 5, NAN])


def random_readings(seed):
    random = np.random.default_rng(seed)

    def one(count, values):
        times = np.unique(random.integers(1, 300 * MINUTE, count))
        times = times[(times // (40 * MINUTE)) % 3 != random.integers(4)]
        return Series(times, random.choice(values, len(times)))

    busy = [1.0, 2.0, NAN, *range(3, random.integers(4, 60))]
    return {"a": one(400, busy), "b": one(random.integers(3000), busy), heard_tag("two"): one(100, [0.0, 1.0, 1.0])}


def aligner():
    channels = [
        Channel(name="a", tag="a", source="one"),
        Channel(name="b", tag="b", source="two", source_timeout=10**6),
    ]
    return Aligner(channels, MINUTE)


@given(st.integers(0, 1000), st.sets(st.integers(1, 299), max_size=30))
def test_rows_do_not_depend_on_how_the_readings_are_cut(seed, cuts):
    readings, in_parts = random_readings(seed), aligner()
    edges = [minute * MINUTE for minute in (0, *sorted(cuts), 300)]
    parts = [in_parts.feed({tag: s.between(*span) for tag, s in readings.items()}) for span in pairwise(edges)]
    whole = aligner().feed(readings)
    assert_array_equal(np.concatenate([part.time for part in parts]), whole.time)
    for name in "ab":
        assert_array_equal(np.concatenate([part.signals[name] for part in parts]), whole.signals[name])


@given(st.integers(0, 1000))
def test_thinning_changes_no_row(seed):
    readings = random_readings(seed)
    whole = aligner().feed(readings)
    after = aligner().feed({tag: thinned(s, MINUTE) if len(s.time) else s for tag, s in readings.items()})
    assert_array_equal(after.time, whole.time)
    for name in "ab":
        assert_array_equal(after.signals[name], whole.signals[name])
