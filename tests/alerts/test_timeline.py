import pytest
from hypothesis import given
from hypothesis import strategies as st

from alerts.timeline import Episode, Rule, Timeline

RULE = Rule(fire_after=2, resolve_after=1)
CONDITION = {"#": True, ".": False, "?": None}


def play(observations):
    timeline = Timeline()
    for time, mark in enumerate(observations):
        timeline.observe("hot", time, CONDITION[mark], RULE)
    return timeline


@pytest.mark.parametrize(
    ("observations", "spells"),
    [
        ("##.##.##", []),
        ("##?##", []),
        (".###", [(3, None)]),
        ("###.#.#.", [(2, None)]),
        ("###??????", [(2, None)]),
        ("###.?.?.", [(2, None)]),
        ("###..", [(2, 4)]),
        ("###..###", [(2, 4), (7, None)]),
    ],
)
def test_timelines(observations, spells):
    assert play(observations).episodes == [Episode("hot", *spell) for spell in spells]


def test_pending_is_only_on_the_way_up():
    assert (play(".##").pending(), play(".##").firing()) == ({"hot": 1}, {})
    assert (play("###.").pending(), play("###.").firing()) == ({}, {"hot": Episode("hot", 2)})


def test_kinds_are_independent():
    timeline = Timeline()
    timeline.observe("hot", 0, True, Rule())
    timeline.observe("loud", 1, True, Rule())
    timeline.observe("hot", 2, False, Rule())
    assert timeline.episodes == [Episode("hot", 0, 2), Episode("loud", 1)]


@given(st.text("#.?", max_size=40))
def test_it_fires_when_the_last_long_run_was_a_true_one(observations):
    assert bool(play(observations).firing()) == (observations.rfind("###") > observations.rfind(".."))
