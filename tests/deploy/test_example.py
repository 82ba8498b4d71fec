"""The example plant, and `foulcast init`."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from foulcast.plant.load import load_plant, parse_plant
from foulcast.plant.model import Plant

ROOT = Path(__file__).parents[2]
EXAMPLE = (ROOT / "deploy" / "plant.example.toml").read_text(encoding="utf-8")


def foulcast(*arguments):
    return subprocess.run([sys.executable, "-m", "foulcast", *arguments], cwd=ROOT, capture_output=True, text=True)


def test_init_writes_the_example_and_it_passes_check(tmp_path):
    assert foulcast("init", tmp_path).returncode == 0
    assert (tmp_path / "plant.toml").read_text(encoding="utf-8") == EXAMPLE
    checked = foulcast("check", tmp_path / "plant.toml")
    assert (checked.returncode, checked.stderr) == (0, "")


@pytest.mark.parametrize(("name", "words"), [("mine.toml", "is there already"), ("no/plant.toml", "no folder")])
def test_init_damages_nothing(tmp_path, name, words):
    (tmp_path / "mine.toml").write_text("mine")
    done = foulcast("init", tmp_path / name)
    assert (done.returncode, words in done.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_data_dir_stays_text(tmp_path):
    folder = '/srv/цукор "1"\\${HOME}'
    assert foulcast("init", tmp_path, "--data-dir", folder).returncode == 0
    assert load_plant(tmp_path / "plant.toml").data_dir == Path(folder)


def test_every_optional_line_is_valid_and_every_table_is_shown(monkeypatch):
    for name in re.findall(r"\$\{(\w+)\}", EXAMPLE):
        monkeypatch.setenv(name, "json://127.0.0.1/hook")
    plant = parse_plant(re.sub(r"^#(?=\S)", "", EXAMPLE, flags=re.MULTILINE))
    assert plant.model_fields_set == set(Plant.model_fields)
