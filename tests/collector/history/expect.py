import math
from datetime import UTC, datetime


def ms(text):
    """Unix milliseconds of ISO 8601 text, in UTC unless it says otherwise."""
    moment = datetime.fromisoformat(text)
    return round((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() * 1000)


def values(history, tag="A"):
    """None stands for a bad reading, as NaN equals nothing."""
    return [None if math.isnan(value) else value for value in history.series[tag].value.tolist()]


def times(history, tag="A"):
    return history.series[tag].time.tolist()


def readings(history, tag="A"):
    return list(zip(times(history, tag), values(history, tag), strict=True))


def column(cells, separator=";"):
    """A file with `cells` under the tag A, a minute apart."""
    rows = [f"2025-10-13 {row // 60:02}:{row % 60:02}{separator}{cell}\n" for row, cell in enumerate(cells)]
    return f"time{separator}A\n" + "".join(rows)


def stamped(*stamps):
    """A file whose readings count its rows from 0."""
    return "time;A\n" + "".join(f"{stamp};{row}\n" for row, stamp in enumerate(stamps))
