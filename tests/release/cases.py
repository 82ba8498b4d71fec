"""The corpus: its cases, and what each release made of them. corpus/README.md describes the files."""

import hashlib
import json
import re
import tomllib
from pathlib import Path

CORPUS, RECORDED = Path(__file__).with_name("corpus"), Path(__file__).with_name("recorded")


def _variants(name, case):
    each = case.pop("each", None)
    if each is None:
        yield name, case
    for label in each or ():
        row = each[label] if isinstance(each, dict) else label
        row = [row] if isinstance(row, str) else row
        text = re.sub(r"<(\d)>", lambda found, row=row: json.dumps(row[int(found[1]) - 1])[1:-1], json.dumps(case))
        yield f"{name}: {label if isinstance(label, str) else ' to '.join(label)}", json.loads(text)


def load(kind):
    """The cases in one folder of the corpus, by id."""
    return {
        f"{path.stem}/{variant}": case
        for path in sorted((CORPUS / kind).glob("*.toml"))
        for name, table in tomllib.loads(path.read_text(encoding="utf-8")).items()
        for variant, case in _variants(name, table)
    }


def digest(given):
    return hashlib.sha256(json.dumps(given, sort_keys=True).encode()).hexdigest()[:8]


def recorded(kind):
    """For each release, oldest first: the digest of each case's input, and its outcome."""
    releases = {}
    for path in sorted(RECORDED.glob("*.jsonl"), key=lambda path: [*map(int, path.stem.split("."))]):
        lines = map(json.loads, path.read_text(encoding="utf-8").splitlines())
        releases[path.stem] = {name: (given, outcome) for of, name, given, outcome in lines if of == kind}
    return releases


def outcomes(releases, name, given):
    """What each release made of this very input."""
    for release, known in releases.items():
        assert name in known, f"{release} has not run this case; see recorder.py"
        assert known[name][0] == digest(given), "the input of a recorded case has changed; add a new case instead"
    return {release: known[name][1] for release, known in releases.items()}
