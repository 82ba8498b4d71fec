"""Which columns say whether a reading is good."""

import re
from collections.abc import Collection, Mapping, Sequence

from collector.history import labels
from collector.history.cells.dates import as_float
from collector.history.cells.quality import QualityColumn, says_quality
from collector.history.labels import Part
from collector.history.layout.sample import Sample
from collector.history.model import HistoryError, ReadOptions
from collector.history.names import Match, fold, without_unit
from collector.history.report import quoted

NO_COLUMN = "none"
_MACHINE_STATES = {"running", "stopped", "run", "stop", "on", "off", "idle", "standby", "auto", "manual"}
_SEPARATORS = " ._:/-,()[]"


def holds_quality(sample: Sample, column: int, label: str) -> bool:
    """By its label or its cells. A "Status" may also be that of a pump, and a "Quality" that of the juice."""
    if labels.part_of(label) != Part.QUALITY:
        return says_quality(sample.cells(column)) or says_quality(sample.distinct(column))
    cells = sample.distinct(column)
    numbers = [number for cell in cells if (number := as_float(cell)) == number]
    if any(number % 1 for number in numbers) or not _MACHINE_STATES.isdisjoint(map(fold, cells)):
        return False
    if labels.is_fault_flag(label):
        return len(numbers) <= 3  # a controller's error has many values
    return labels.key(label) != "q" or max(numbers, default=0) < 256  # Q is also a flow


def of_tall(sample: Sample, taken: Collection[int | None], options: ReadOptions) -> list[QualityColumn]:
    if options.quality_column:
        if fold(options.quality_column) == NO_COLUMN:
            return []
        given = sample.all_named(options.quality_column, "--quality-column")
        return [QualityColumn(column, sample.header[column]) for column in given]
    found = []
    if (usual := labels.known(sample.header, labels.QUALITY, taken)) is not None:
        is_wonderware = {"datetime", "tagname", "quality"} <= set(sample.names)
        found.append(QualityColumn(usual, sample.header[usual], is_wonderware=is_wonderware))
    for column in sample.free([*taken, usual]):
        name = sample.header[column]
        label = next((word for word in re.split(r"[ ._]", name) if labels.part_of(word) == Part.QUALITY), name)
        # Beside the usual column, others give details in codes of their own.
        is_clear = usual is None or labels.is_fault_flag(name) or says_quality(sample.cells(column))
        if is_clear and holds_quality(sample, column, label):
            found.append(QualityColumn(column, name, is_certain=False))
    return found


def _remainder(name: str, owner: str) -> str | None:
    """The "status" of "tt101 status" or of "status (tt101)"."""
    if name.startswith(owner) and name[len(owner) :][:1] in tuple(_SEPARATORS):
        return name[len(owner) :].strip(_SEPARATORS)
    head = name.rstrip(")]").removesuffix(owner)
    return head.strip(_SEPARATORS) if head != name.rstrip(")]") and head[-1:] in tuple(_SEPARATORS) else None


def of_wide(
    sample: Sample, values: Mapping[int, Match], taken: Collection[int], options: ReadOptions
) -> dict[int, list[QualityColumn]]:
    """By column of values. A column of quality names its tag, or stands beside it, or is one for the whole row."""
    found: dict[int, list[QualityColumn]] = {column: [] for column in values}
    given = fold(options.quality_column or "")
    if given == NO_COLUMN:
        return found
    owners = {
        fold(name): c for c, match in values.items() for name in (match.name, without_unit(match.name), match.tag)
    }
    unowned: list[QualityColumn] = []
    for column in sample.free(taken):
        name = sample.names[column]
        owner, label = next(
            ((c, rest) for n, c in owners.items() if n in name and (rest := _remainder(name, n))), (-1, "")
        )
        if owner < 0:
            if column in values:
                continue
            # pandas and Excel number the columns that have one name.
            texts = [re.sub(r"[ ._]?\d{1,2}$", "", text) for text in sample.labels(column)] or [""]
            label = next((text for text in texts if fold(text) == given or labels.part_of(text) == Part.QUALITY), name)
        if given:
            is_quality = given in (fold(label), name, str(column + 1))
        else:
            is_quality = holds_quality(sample, column, label) and (owner >= 0 or not _names_a_tag(sample, label))
        if is_quality:
            has_numbers = any((number := as_float(cell)) == number for cell in sample.distinct(column))
            if owner < 0 and labels.is_fault_flag(label) and has_numbers:
                label = ""  # the fault may be a pump's, so its numbers are not guessed
            is_certain = bool(given) or (owner >= 0 and label in ("quality", "validity"))
            (unowned if owner < 0 else found[owner]).append(QualityColumn(column, label, is_certain))
    for quality in unowned:
        for column in _neighbours(sample, quality.index, [other.index for other in unowned], values, taken):
            found[column].append(quality)
    if given and not any(found.values()):
        raise HistoryError(f"{sample.table.name}: has no --quality-column {quoted(given)}; {sample.listing()}")
    return found


def _names_a_tag(sample: Sample, label: str) -> bool:
    return any(map(str.isdigit, label)) or any(_remainder(fold(label), name) for name in sample.names if name)


def _neighbours(
    sample: Sample, column: int, alike: Sequence[int], values: Mapping[int, Match], taken: Collection[int]
) -> list[int]:
    """The columns of values that a quality column without a tag's name speaks of."""
    numeric = [other for other in sample.free([*taken, *alike]) if other in values or sample.has_numbers(other)]
    is_under_a_tag = not sample.names[column] and bool(sample.labels(column))
    if max(alike) - min(alike) < len(alike) and not numeric[0] < column < numeric[-1] and not is_under_a_tag:
        return list(values)
    if alike[0] < numeric[0]:
        beside = min((other for other in numeric if other > column), default=None)
    else:
        beside = max((other for other in numeric if other < column), default=None)
    return [other for other in values if other == beside]
