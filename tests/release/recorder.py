"""Runs the corpus on the foulcast that Python finds first, and records the outcomes. To record a release:

mkdir OLD && git archive RELEASE alerts collector estimator foulcast pyproject.toml | tar -x -C OLD
PYTHONPATH=OLD:. python -P -m tests.release.recorder

It appends the cases that recorded/VERSION.jsonl lacks, and changes no line that is there.
"""

import json
import logging
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

import foulcast
from tests.release import cases, commands, messages


def record(version):
    with (cases.RECORDED / f"{version}.jsonl").open("a", encoding="utf-8") as file:
        for kind, player in {"messages": messages, "commands": commands}.items():
            known = cases.recorded(kind)[version]
            for name, case in cases.load(kind).items():
                if name not in known:
                    with TemporaryDirectory() as folder:
                        line = [kind, name, cases.digest(player.given(case)), player.outcome(case, Path(folder))]
                    print(json.dumps(line, ensure_ascii=False, separators=(",", ":")), file=file, flush=True)


if __name__ == "__main__":
    release = Path(foulcast.__file__).resolve().parents[1]
    if (release / ".git").exists():
        sys.exit(f"{release} is a working tree, not a release.\n\n{__doc__}")
    logging.disable(logging.WARNING)
    record(tomllib.loads((release / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"])
