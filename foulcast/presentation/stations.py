"""An evaporator station's date, in words."""

from foulcast.language import _, ngettext
from foulcast.language.wording import Calendar, day_range, number
from foulcast.pipeline.station_results import StationResult

TONNES_A_DAY = 86.4  # in a kg/s


def outlook(result: StationResult, calendar: Calendar) -> str:
    if result.no_date == "no_limit":
        return _("For the station’s own date, give max_steam_pressure in the plant file.")
    if result.no_date == "learning":
        return _("The station has no date yet, as an effect has no forecast.")
    if result.days is None:
        return _("The station is expected to reach the syrup’s Brix for as far as the forecast goes.")
    if result.days <= 0 and result.station.target_juice_flow:
        return _("The station can no longer reach the syrup’s Brix at the target juice flow.")
    if result.days <= 0:
        return _("The station can no longer reach the syrup’s Brix at the usual juice flow.")
    return ngettext(
        "The station reaches its limit on {date}: it can give the syrup’s Brix for {n} more day (likely {range}).",
        "The station reaches its limit on {date}: it can give the syrup’s Brix for {n} more days (likely {range}).",
        max(round(result.days), 1),
        range=day_range(result.days_low, result.days_high),
        date=calendar.weekday(result.date_after(result.days)),
    )


def capacity(result: StationResult) -> str | None:
    if result.capacity is None or result.wanted_flow is None:
        return None
    most, wanted = (number(round(flow * TONNES_A_DAY, -1)) for flow in (result.capacity, result.wanted_flow))
    if result.station.target_juice_flow:
        return _("It can take {capacity} t of juice a day; the target flow is {wanted}.", capacity=most, wanted=wanted)
    return _("It can take {capacity} t of juice a day; the usual flow is {wanted}.", capacity=most, wanted=wanted)


def remarks(result: StationResult, calendar: Calendar) -> list[str]:
    """The date first; then the capacity, the temperature difference to spare, and the effect to clean."""
    found = [outlook(result, calendar), *filter(None, [capacity(result)])]
    if (spare := result.spare_kelvin) is not None and spare >= 0:
        found.append(_("It has {kelvin} K of temperature difference to spare.", kelvin=number(spare, 1)))
    elif spare is not None:
        found.append(_("It is {kelvin} K of temperature difference short.", kelvin=number(-spare, 1)))
    for effect in result.effects:
        if result.best_to_clean and effect.asset.id == result.best_to_clean.id:
            gain = number(effect.kelvin_gained, 1)
            found.append(_("Cleaning {effect} gains most: {kelvin} K.", effect=effect.asset.label, kelvin=gain))
    return found
