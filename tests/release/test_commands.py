"""Every plant file, history file and command line that a release accepted still works. A refusal keeps its code."""

import re
from itertools import pairwise

import pytest

from tests.release import cases, commands

CASES, RELEASES = cases.load("commands"), cases.recorded("commands")
INPUT_KEYS = {"plant", "replace", "add", "files", "encoding", "run", "figures", "stored"}
FIGURES_WITHIN = 0.02  # the method may improve, but a unit or a meaning may not change


def accepted(case, outcome):
    return [code != 0 for code in outcome["exits"]] == [line.startswith(commands.REFUSED) for line in case["run"]]


def disputed(released):
    """Whether a later release refused a line that an earlier one ran, or lost one of its readings."""
    return any(
        any(before == 0 != after for before, after in zip(earlier["exits"], later["exits"], strict=True))
        or not (any(earlier["exits"]) or earlier.get("stored", {}).items() <= later.get("stored", {}).items())
        for earlier, later in pairwise(released.values())
    )


@pytest.mark.parametrize("name", CASES)
def test_commands(name, tmp_path):
    case = CASES[name]
    assert case.keys() <= INPUT_KEYS | {"right", "why", "readings", "left_out"}
    released = cases.outcomes(RELEASES, name, commands.given(case))
    assert ("right" in case) == ("why" in case), "`right` and `why` go together"
    promised = {release: outcome for release, outcome in released.items() if accepted(case, outcome)}
    assert promised, "no release did what the case expects"
    assert "right" in case or not disputed(released), "the releases disagree; say which is right"
    if "right" in case:
        promised = {case["right"]: promised[case["right"]]}
    present, errors = commands.replay(case, tmp_path)
    for release, outcome in promised.items():
        assert present["exits"] == outcome["exits"], f"unlike {release}. {case.get('why', '')}\n{errors}"
        assert set(present.get("made", ())) >= set(outcome.get("made", ()))
        figures = outcome.get("figures", {})
        assert figures or "figures" not in case
        assert {key: present.get("figures", {}).get(key) for key in figures} == pytest.approx(figures, FIGURES_WITHIN)
        stored = case.get("readings", outcome.get("stored", {}))
        assert stored or "stored" not in case
        assert {time: present.get("stored", {}).get(time) for time in stored} == stored, errors
        assert not present.get("stored", {}).keys() & set(case.get("left_out", ()))


def test_no_recorded_case_has_left_the_corpus():
    assert {release: known.keys() - CASES.keys() for release, known in RELEASES.items()} == {r: set() for r in RELEASES}


def test_the_corpus_names_no_host_but_loopback():
    texts = [path.read_text(encoding="utf-8") for path in cases.CORPUS.rglob("*.toml")]
    assert {host for text in texts for host in re.findall(r"://(?:[^@/?\s\"]*@)?([^:/?\s\"']+)", text)} == {"127.0.0.1"}
