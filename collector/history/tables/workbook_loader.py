"""A program that loads one workbook, because a damaged one can make the library abort its whole process.

The workbook comes on standard input. Standard output gets pickles: the names of all sheets and of the chosen ones,
then the height, width and rows of each chosen sheet (None for the rows of one that is too large).
"""

import io
import pickle
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum


def main(most_cells: str, most_bytes: str, only: str | None = None) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError):  # a lower limit is in force already
            resource.setrlimit(resource.RLIMIT_AS, (int(most_bytes), int(most_bytes)))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    chosen = [name for name in names if only is None or name.strip().casefold() == only.strip().casefold()]
    pickle.dump((names, chosen), sys.stdout.buffer)
    for name in chosen:
        sheet = book.get_sheet_by_name(name)
        height, width = sheet.total_height + 1, sheet.total_width + 1
        rows = sheet.to_python(skip_empty_area=False) if height * width <= int(most_cells) else None
        pickle.dump((height, width, rows), sys.stdout.buffer)


if __name__ == "__main__":
    main(*sys.argv[1:])
