"""Unix seconds, as kept inside, to and from what people write."""

from datetime import UTC, date, datetime, time, tzinfo

from foulcast.errors import InputError


def iso(seconds: float) -> str:
    """ISO 8601 in UTC, with milliseconds only where there are any."""
    moment = datetime.fromtimestamp(round(seconds, 3), UTC)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds").replace("+00:00", "Z")


def iso_or_none(seconds: float | None) -> str | None:
    return None if seconds is None else iso(seconds)


def local(seconds: float, zone: tzinfo) -> str:
    return datetime.fromtimestamp(seconds, zone).strftime("%Y-%m-%d %H:%M")


def parse_moment(moment: object, zone: tzinfo) -> float:
    """Unix seconds of a date, a datetime or ISO 8601 text. One without an offset is in `zone`."""
    if isinstance(moment, str):
        try:
            moment = datetime.fromisoformat(moment.strip())
        except ValueError:
            raise InputError(f"{moment!r} is not a time; write it as 2025-09-01T06:00") from None
    if not isinstance(moment, date):
        raise InputError("expected a time, such as 2025-09-01T06:00:00")
    stamp = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    if not 1971 <= stamp.year <= 2200:
        raise InputError(f"the year {stamp.year} cannot be right")
    return (stamp if stamp.tzinfo else stamp.replace(tzinfo=zone)).timestamp()
