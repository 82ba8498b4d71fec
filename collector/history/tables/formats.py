"""Tell a file's format by its first bytes, since names such as `export.xls` often lie."""

from collections.abc import Iterator
from typing import NamedTuple

from collector.history import limits
from collector.history.model import HistoryError, ReadOptions
from collector.history.names import Tags
from collector.history.report import Report, UnusableTableError
from collector.history.tables import sources
from collector.history.tables.delimited import DelimitedTable
from collector.history.tables.table import Table

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"


class Found(NamedTuple):
    table: Table
    share: float
    """Of the file's bytes, for showing progress."""


def tables_in(source: sources.Source, tags: Tags, options: ReadOptions, report: Report) -> Iterator[Found]:
    magic = source.magic()
    if inner := sources.unpacked(source, magic):
        yield from tables_in(inner, tags, options, report)
    elif magic.startswith(b"PAR1"):
        from collector.history.tables.parquet import open_parquet

        with open_parquet(source) as table:
            yield Found(table, 1.0)
    elif magic.startswith(_XLS_MAGIC):
        yield from _sheets(source, options)
    elif magic.startswith(sources.ZIP_MAGIC):
        yield from _zipped(source, tags, options, report)
    else:
        yield Found(DelimitedTable.open(source, tags, options), 1.0)


def _zipped(source: sources.Source, tags: Tags, options: ReadOptions, report: Report) -> Iterator[Found]:
    with sources.open_zip(source) as archive:
        total = sum(entry.file_size for entry in archive.infolist())
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            from collector.history.tables.workbook import check_sheet_sizes

            sources.check_size(source.name, total, source.size_on_disk, limits.WORKBOOK_BYTES)
            check_sheet_sizes(source, archive)
            yield from _sheets(source, options)
            return
        if not (members := sources.members(source, archive)):
            raise HistoryError(f"{source.name}: the archive holds no files")
        for member in members:
            try:
                for table, share in tables_in(member, tags, options, report):
                    yield Found(table, share * member.size / max(total, 1))
            except UnusableTableError as error:
                report.remark("skipped", f"skipped {error}")


def _sheets(source: sources.Source, options: ReadOptions) -> Iterator[Found]:
    from collector.history.tables.workbook import sheets

    for sheet, count in sheets(source, options.sheet):
        yield Found(sheet, 1 / count)
