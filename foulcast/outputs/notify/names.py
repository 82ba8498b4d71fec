"""Units, signals and times as a message writes them. It may be read days later, so each date is whole."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from foulcast.language import _, current_language
from foulcast.language.wording import with_weekday
from foulcast.planning.results import PlannedCleaning
from foulcast.plant.assets import Asset
from foulcast.plant.model import Plant
from foulcast.plant.signals import Signal
from foulcast.plant.station import Station
from foulcast.presentation.vocabulary import instrument

Lines = list[str | None]


def _date(local: datetime) -> str:
    year, month, day = local.date().isoformat().split("-")
    return _("{year}-{month}-{day}", year=year, month=month, day=day)


def moment(plant: Plant, time: float) -> str:
    local = datetime.fromtimestamp(time, plant.zone)
    return f"{_date(local)} {local:%H:%M %Z}"


def day(plant: Plant, time: float) -> str:
    local = datetime.fromtimestamp(time, plant.zone)
    return with_weekday(local, _date(local))


def planned(plant: Plant, cleaning: PlannedCleaning) -> str:
    date = day(plant, cleaning.start)
    if cleaning.firm:
        return f"{date} {datetime.fromtimestamp(cleaning.start, plant.zone):%H:%M %Z}"
    return _("about {date}", date=date)


def titled(asset: Asset | Station, headline: str) -> str:
    name = asset.id if asset.label == asset.id else f"{asset.label} ({asset.id})"
    return f"{name}: {headline}"


def signal(signals: Mapping[str, Signal], name: str) -> str:
    """In English the plant file's own key serves, as it is what one searches that file for."""
    if current_language() == "en" and name in signals:
        return f"{name} ({signals[name].tag})"
    return instrument(signals, name)


def percent(share: float) -> str:
    """With a plain space, which every pager can show."""
    return f"{round(100 * share)} %"


def quoted(text: str) -> str:
    """On one line and of bounded length, as it may quote a server."""
    return " ".join(text.split())[:400].rstrip(".")


def text(lines: Iterable[str | None]) -> str:
    return "\n".join(filter(None, lines))
