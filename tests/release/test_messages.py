"""Every value that a release read from an MQTT message is still read, at the same time."""

import math
from itertools import pairwise

import pytest

from tests.release import cases, messages

CASES, RELEASES = cases.load("messages"), cases.recorded("messages")
EXACT = 0.002  # s
UNSURE_FOR, UNSURE_MESSAGES = 15, 3  # until a slow clock can be told from a backlog
SETTLED = 2  # s; from then on
KEYS = {"signal", "second", "source", "send", "right", "why", "slack", "unless_advised"}
STEP_KEYS = {"payload", "count", "every", "at", "age", "stamp_every", "ends", "left_out", "holds", "slow_clock"}


def good(readings):
    return [reading for reading in readings if reading[2] is not None]


def disputed(released):
    """Whether two releases both made something of a message, and not the same; or the later one lost a value."""
    taken = [outcome for outcome in released.values() if outcome is not None]
    return any(
        good(earlier) != good(later)
        for first, second in pairwise(taken)
        for earlier, later in zip(first, second, strict=True)
        if earlier
    )


def right_readings(right, sent, released):
    """For each message."""
    if right in ("stamps", "arrival"):
        return [[["A", s.stamp if right == "stamps" else s.arrival, s.value]] for s in sent]
    taken = [released[right]] if right else [outcome for outcome in released.values() if outcome is not None]
    return [[reading for readings in each for reading in good(readings)] for each in zip(*taken, strict=True)]


def slack(case, sent, place):
    step = sent[place].step
    if "slow_clock" not in step:
        return case.get("slack", EXACT)
    first = next(index for index, other in enumerate(sent) if other.step is step)
    is_early = place - first < UNSURE_MESSAGES or sent[place].arrival - sent[first].arrival <= UNSURE_FOR
    return math.inf if is_early else case.get("slack", SETTLED)


def lost(case, sent, wanted, present):
    read = [reading for readings in present for reading in good(readings)]
    for place, message in enumerate(sent):
        for tag, time, value in dict.fromkeys(map(tuple, wanted[place])):
            if tag == "A" and message.step.keys() & {"ends", "left_out"}:
                continue
            times = [at for of, at, same in read if (of, same) == (tag, value)]
            if not any(abs(at - time) <= slack(case, sent, place) for at in times):
                now = f"is read at {times[0]} s" if times else "is not read"
                yield f"{value} at {time} s {now}: {message.payload}"


def wrongly_held_or_ended(sent, present):
    own = []
    for message, readings in zip(sent, present, strict=True):
        new = [reading for reading in readings if reading[0] == "A"]
        own += new
        # The newest reading is the one that holds. Of two at one time, the store keeps the second.
        holds = bool(own) and max(reversed(own), key=lambda reading: reading[1])[2] is not None
        if "ends" in message.step and (holds or good(new)):
            yield f"the value does not end: {message.payload}"
        if "left_out" in message.step and good(new):
            yield f"the value is not left out: {message.payload}"
        if "holds" in message.step and not holds:
            yield f"the value ends: {message.payload}"


def advice(decoder):
    """All that the decoder has to say to the source's health."""
    return f"{vars(decoder.findings)} {decoder.clock_problems()}"


@pytest.mark.parametrize("name", CASES)
def test_messages(name, tmp_path):
    case = CASES[name]
    assert case.keys() <= KEYS and all(step.keys() <= {*STEP_KEYS, *messages.DELIVERY} for step in case["send"])
    sent, released = messages.sequence(case), cases.outcomes(RELEASES, name, messages.given(case))
    rights = case["right"] if isinstance(case.get("right"), list) else [case.get("right")]
    assert "right" in case or not disputed(released), "the releases disagree; say which is right"
    assert ("right" in case) == ("why" in case), "`right` and `why` go together"
    present, decoder = messages.replay(case, tmp_path)
    if "unless_advised" in case and case["unless_advised"] in advice(decoder):
        rights.append("arrival")
    choices = [right_readings(right, sent, released) for right in rights]
    assert any(map(any, choices)) or any(s.step.keys() & {"ends", "left_out"} for s in sent), "it checks nothing"
    faults = min((list(lost(case, sent, wanted, present)) for wanted in choices), key=len)
    faults += wrongly_held_or_ended(sent, present)
    assert not faults, "\n".join([f"{len(faults)} faults. {case.get('why', '')}", *faults[:5]])


def test_no_recorded_case_has_left_the_corpus():
    assert {release: known.keys() - CASES.keys() for release, known in RELEASES.items()} == {r: set() for r in RELEASES}
