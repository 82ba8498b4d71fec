"""Prints the public interface of the foulcast that Python finds first. To list a release:

mkdir OLD && git archive RELEASE alerts collector estimator foulcast | tar -x -C OLD
PYTHONPATH=OLD:. python -P -m tests.release.listing > tests/release/VERSION.json
"""

import json
from collections import defaultdict
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.release import declared, observed


def listing(folder):
    """The names that each place has."""
    found = defaultdict(set)
    for place, name in chain(
        declared.python_names(),
        declared.commands(),
        declared.plant_file_keys(),
        observed.command_results(folder / "files"),
        observed.daemon_results(folder / "live"),
        observed.piped_results(folder / "piped"),
    ):
        found[place].add(name)
    return {place: sorted(names - {""}) for place, names in sorted(found.items())}


def breaks(released, present):
    """What a program that was written against `released` could trip over."""
    for place, names in released.items():
        if place.endswith(declared.NEEDS):
            yield from (f"{place} {name} now" for name in present.get(place, ()) if name not in names)
        else:
            yield from (f"{place} has lost {name}" for name in names if name not in present.get(place, ()))


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        lines = [f"{json.dumps(place)}: {json.dumps(names)}" for place, names in listing(Path(scratch)).items()]
    print("{\n" + ",\n".join(lines) + "\n}")
