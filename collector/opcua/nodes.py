"""Which node each tag reads. A number that the server has given to another sensor is not read."""

import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from collector.opcua.address import Address, BrowsePath
from collector.opcua.items import Item
from collector.opcua.session import Session
from collector.opcua.structures import read_types
from collector.opcua.tree import Names, follow, paths_to, same_place
from collector.pasting import quoted

log = logging.getLogger(__name__)


class KnownNames:
    """What each tag's node has been called: its namespace, then its path. Kept in a file, one JSON line for each."""

    def __init__(self, state_dir: Path, *, keep: bool) -> None:
        self._file = state_dir / "node-names.jsonl"
        self._keep = keep
        self._names: dict[tuple[str, str], list[Names]] = {}
        with suppress(OSError):
            for line in self._file.read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # a line that a power cut left unfinished
                    tag, address, (namespace, *path) = json.loads(line)
                    self._names.setdefault((tag, address), []).append((namespace, *path))

    def of(self, item: Item) -> list[Names]:
        """Oldest first."""
        return next((self._names[key] for tag in item.tags if (key := (tag, str(item.address))) in self._names), [])

    def add(self, item: Item, present: Names) -> None:
        every = [*self.of(item), present]
        for key in ((tag, str(item.address)) for tag in item.tags):
            for names in every:
                if names not in self._names.setdefault(key, []):
                    self._names[key].append(names)
                    self._append(json.dumps([*key, names]))

    def _append(self, line: str) -> None:
        if not self._keep:
            return
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            with self._file.open("a") as file:
                file.write(f"\n{line}")
        except OSError as error:
            self._keep = False
            log.warning("cannot write %s (%s), so renumbered nodes go unnoticed at a start", self._file, error.strerror)


async def find_nodes(session: Session, items: Sequence[Item], known: KnownNames) -> None:
    """Set each item's `node`, or its `absence`. A node that is set already is kept while its browse path holds."""
    for item in items:
        if isinstance(item.address, Address):
            item.node = session.node_id(item.address)
            item.absence = session.missing_namespace(item.address) if item.node is None else None
    watched = [item for item in items if item.node is not None and item.address.may_move]
    paths = await paths_to(session, [item.node for item in watched])
    warnings = await _check_ids(session, [item for item in watched if isinstance(item.address, Address)], paths, known)
    for item in items:
        if (warning := warnings.get(item)) and warning != item.warning:
            log.info("%s: %s", ", ".join(item.tags), warning)
        item.warning = warning
    for item in watched:
        if isinstance(item.address, BrowsePath) and not same_place(item.address.names, paths.get(item.node, ())):
            item.node = None
    lost = [(item, item.address) for item in items if item.node is None and isinstance(item.address, BrowsePath)]
    found = await follow(session, (path for _, path in lost))
    for item, path in lost:
        item.node, item.absence = found[path]
    with_fields = [item for item in items if item.node is not None and item.part]
    for item, data_type in zip(with_fields, await read_types(session, [i.node for i in with_fields]), strict=True):
        item.structure = data_type


async def _check_ids(
    session: Session, items: list[Item], paths: dict[Any, list[Names]], known: KnownNames
) -> dict[Item, str]:
    """Give up each id that the server shows to be another sensor's now. Returns warnings for those only renamed."""
    moved: dict[Item, list[BrowsePath]] = {}  # with the paths that it has had
    for item in items:
        if item.node in paths:
            namespace = _namespace(session, item.node)
            known.add(item, (known.of(item) or [(namespace, *paths[item.node][0])])[0])
            if (first := known.of(item)[0][0]) != namespace:
                item.absence = (
                    f"{item.address} was in the namespace {first!r} and is now in {namespace!r}, so it is not read; "
                    f"write {_line(Address(first, item.node.Identifier))}"
                )
                item.node = None
                continue
        former = [BrowsePath(names[1:]) for names in known.of(item) if names[1:]]
        is_named = isinstance(item.node.Identifier, str)
        if former and not is_named and not same_place(former[0].names, paths.get(item.node, ())):
            moved[item] = former
    present = {item: BrowsePath(paths[item.node][0]) for item in moved if item.node in paths}
    found = await follow(session, {*present.values(), *(path for item in present for path in moved[item])})
    owners = {path: item.node for item, former in moved.items() for path in former}
    warnings = {}
    for item, path in present.items():
        change = f"{item.address} was {moved[item][0]} and is now {path}"
        taken = next((each for each in moved[item] if found[each][0] not in (None, item.node)), None)
        if taken or (path not in moved[item] and owners.get(path, item.node) != item.node):
            fix = f"write {_line(taken)}" if taken else "find this sensor's address with `foulcast browse`"
            item.node, item.absence = None, f"{change}, so it is not read; {fix}"
        else:
            known.add(item, (_namespace(session, item.node), *path.names))
            # Where no path leads to it, the id in its other form is a new address, with no past.
            forms = session.address(item.node), Address(item.node.NamespaceIndex, item.node.Identifier)
            settled = path if found[path][0] == item.node else forms[forms[0] == item.address]
            warnings[item] = f"{change}; it is still read. If it is the same sensor, write {_line(settled)}"
    return warnings


def _line(address: Address | BrowsePath) -> str:
    return f"address = {quoted(address)}"


def _namespace(session: Session, node: Any) -> str:
    return str(session.address(node).namespace)
