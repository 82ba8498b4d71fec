"""The manual's way to take history out of a plant's own InfluxDB."""

import re
import shlex
from itertools import pairwise
from pathlib import Path

import httpx
import pytest

from foulcast.store import Store
from foulcast.store.readings import Follower
from tests.support import planted
from tests.support.rig import command

RECIPE = (Path(__file__).parents[2] / "docs/telegraf.md").read_text("utf-8").partition("## History")[2]
HISTORY = planted.history(days=8, every=60)  # more than one chunk


def wide():
    for time, row in zip(HISTORY.index, HISTORY.to_dict("records"), strict=True):
        yield f"heaters,host=edge {','.join(f'{tag}={value}' for tag, value in row.items())} {time}000"


def tall():
    for tag in HISTORY:
        yield from (f"archive,host=edge,tagname={tag} value={value} {time}000" for time, value in HISTORY[tag].items())


@pytest.mark.parametrize("lines", [wide, tall])
def test_every_reading_arrives_at_its_time(influx, db, tmp_path, lines):
    influx.query(f"CREATE DATABASE {db}")
    influx.write("\n".join(lines()), db)
    words = shlex.split(re.search(r"curl --fail.*?\nfoulcast", RECIPE, re.DOTALL)[0].replace("\\\n", ""))
    options = list(pairwise(words))
    query = dict(value.split("=", 1) for option, value in options if option == "--data-urlencode") | {"db": db}
    query |= {"q": re.search("`(SELECT tagname.*?)`", RECIPE)[1]} if lines is tall else {}
    headers = dict(value.split(": ") for option, value in options if option == "--header")
    (file := tmp_path / "history.csv").write_bytes(
        httpx.get(f"{influx.url}/query", params=query, headers=headers).content
    )

    plant = planted.plant(tmp_path)
    assert f"{HISTORY.size} new readings" in command("import", tmp_path / "plant.toml", file)
    with Store(plant.data_dir) as store:
        stored = Follower(store.database).read(store.readings.tag_ids([])["H1.juice_out"], 0, 10**14)
    assert (
        dict(zip((stored.time // 1000).tolist(), stored.value.tolist(), strict=True))
        == HISTORY["H1.juice_out"].to_dict()
    )
