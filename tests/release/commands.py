"""Runs a case of corpus/commands with the foulcast that Python finds first, in this process."""

import functools
import io
import json
import math
import os
import re
import shlex
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import pandas as pd

from foulcast.cli import main
from foulcast.store import Store
from foulcast.store.readings import Follower
from tests.release.cases import CORPUS
from tests.support import planted, week

REFUSED = "! "  # before a command line that must fail
TAGS = {"juice_in": "TT101", "juice_out": "TT102", "hot_in": "TT103", "hot_out": "TT104", "juice_flow": "FT101"}


def _heaters():
    """H1 passes its limit and is cleaned on the ninth day. H2 fouls slowly."""
    cycles = [planted.history(8, every=1800, days_to_limit=6).iloc[:-1]]
    cycles.append(planted.history(6, every=1800, start=planted.START + 8 * planted.DAY, days_to_limit=12))
    return pd.concat([pd.concat(cycles), planted.history(14, every=1800, days_to_limit=40, name="H2")], axis=1)


def _tags():
    frame = planted.history(1).rename(columns=lambda name: TAGS.get(name.removeprefix("H1."), "FT102"))
    return frame.assign(PT101=0.3 + frame["TT103"] / 1000)


HISTORIES = {
    "history.csv": _heaters,
    "tags.csv": _tags,
    "pans.csv": lambda: week.history().iloc[:288],
    "day.csv": lambda: planted.history(1),
    "means.csv": lambda: planted.history(2).groupby(lambda time: time // 3600 * 3600).mean().round(2),
    "corrected.csv": lambda: planted.history(1) + 0.5,
}


@functools.cache
def _history(name):
    return planted.dated(HISTORIES[name]()).to_csv()


def given(case):
    """All that the outcome depends on, apart from the generated histories."""
    plant = (CORPUS / "plants" / f"{case.get('plant', 'heater')}.toml").read_text(encoding="utf-8")
    for old, new in case.get("replace", {}).items():
        assert old in plant, f"the plant file has no {old!r}"
        plant = plant.replace(old, new)
    files = {"plant.toml": plant + case.get("add", "")} | case.get("files", {})
    return files, case["run"], case.get("figures"), case.get("stored"), case.get("encoding")


def _figures(content, wanted, path=""):
    if isinstance(content, dict | list):
        for key, item in content.items() if isinstance(content, dict) else enumerate(content):
            if key in wanted and isinstance(item, int | float):
                yield f"{path}{key}", float(f"{item:.5g}")
            yield from _figures(item, wanted, f"{path}{key}.")


def _run(line, errors):
    arguments, _, target = line.removeprefix(REFUSED).partition(" > ")
    printed, code = io.StringIO(), 0
    with redirect_stdout(printed), redirect_stderr(errors), mock.patch.object(sys, "argv", shlex.split(arguments)):
        try:
            main()
        except SystemExit as ended:
            code = ended.code or 0
    if target:
        Path(target).write_text(printed.getvalue(), encoding="utf-8")
    return code, printed.getvalue()


def _stored(tag):
    with Store(Path("var")) as store:
        number = store.readings.tag_ids([tag])[tag]
        series = Follower(store.database, to_the_end=True).read(number, 0, 10**14)
    times = pd.to_datetime(series.time, unit="ms").strftime("%Y-%m-%d %H:%M:%S")
    return {time: value for time, value in zip(times, series.value.tolist(), strict=True) if not math.isnan(value)}


def replay(case, folder):
    """The exit codes, the files made, and the figures and stored readings that the case asks for; and the errors."""
    files, lines, *_ = given(case)
    files = {name: _history(name) for name in HISTORIES if name in " ".join(lines)} | files
    for name, text in files.items():
        (folder / name).write_bytes(text.encode(case.get("encoding", "utf-8") if name.endswith(".csv") else "utf-8"))
    names = re.findall(r"\$\{(\w+)\}", files["plant.toml"])
    variables = {name: "json://127.0.0.1:1/" if name.endswith("_URL") else "not-a-real-secret" for name in names}
    found, errors = {"exits": [], "figures": {}}, io.StringIO()
    with chdir(folder), mock.patch.dict(os.environ, variables):
        for place, line in enumerate(lines):
            code, printed = _run(line, errors)
            found["exits"].append(code)
            if code == 0 and printed and "--json" in line:
                found["figures"] |= _figures(json.loads(printed), case.get("figures", ()), f"{place}:")
        found["made"] = sorted({path.name for path in Path().iterdir()} - {*files, "var"})
        if "stored" in case:
            found["stored"] = _stored(case["stored"])
    return {key: value for key, value in found.items() if value}, errors.getvalue()


def outcome(case, folder):
    return replay(case, folder)[0]
