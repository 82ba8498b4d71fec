"""Quantities as people write them, to SI. Temperatures come out in °C, and Brix and level in per cent."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from foulcast.errors import InputError

if TYPE_CHECKING:
    import pint

STANDARD_ATMOSPHERE = 101_325.0
MAX_LENGTH = 60


@dataclass(frozen=True)
class Kind:
    """A kind of quantity: its name in messages, its unit inside foulcast, and a unit to suggest."""

    name: str
    si: str
    example: str


AREA = Kind("an area", "m**2", "m2")
CONDUCTIVITY = Kind("a thermal conductivity", "W/(m*K)", "W/(m K)")
DENSITY = Kind("a density", "kg/m**3", "kg/m3")
DURATION = Kind("a duration", "s", "min")
HEAT_CAPACITY = Kind("a heat capacity", "J/K", "kJ/K")
HEAT_FLUX = Kind("a heat flux", "W/m**2", "kW/m2")
HEAT_TRANSFER = Kind("a heat-transfer coefficient", "W/(m**2*K)", "W/(m2 K)")
LENGTH = Kind("a length", "m", "mm")
MASS = Kind("a mass", "kg", "t")
MASS_FLOW = Kind("a mass flow", "kg/s", "t/h")
PERCENT = Kind("a percentage", "percent", "%")
POWER = Kind("a heat duty", "W", "kW")
PRESSURE = Kind("a pressure", "Pa", "kPa")
PRESSURE_DROP = Kind("a pressure drop", "Pa", "kPa")
RESISTANCE = Kind("a thermal resistance", "m**2*K/W", "m2 K/W")
SPECIFIC_HEAT = Kind("a specific heat", "J/(kg*K)", "J/(kg K)")
TEMPERATURE = Kind("a temperature", "degC", "degC")
TEMPERATURE_DIFFERENCE = Kind("a temperature difference", "delta_degC", "K")
VELOCITY = Kind("a velocity", "m/s", "m/s")
VISCOSITY = Kind("a viscosity", "Pa*s", "mPa s")
VOLUME_FLOW = Kind("a volume flow", "m**3/s", "m3/h")


@dataclass(frozen=True)
class Conversion:
    """SI value = scale × reading + offset."""

    scale: float = 1.0
    offset: float = 0.0

    def to_si(self, reading: float) -> float:
        return self.scale * reading + self.offset

    def from_si(self, value: float) -> float:
        return (value - self.offset) / self.scale


_WORDS = {
    **dict.fromkeys(("C", "°C", "°С", "С", "oC", "degc", "DegC"), "degC"),
    **dict.fromkeys(("F", "°F", "degf", "DegF"), "degF"),
    **dict.fromkeys(("%", "Bx", "°Bx", "Brix", "brix", "°Brix", "degBx"), "percent"),
    **dict.fromkeys(("ч", "час", "год"), "h"),
    "cal": "cal_it",
    "kcal": "kcal_it",
    "Mcal": "Mcal_it",
    "Gcal": "Gcal_it",
    "ккал": "kcal_it",
    "Гкал": "Gcal_it",
    "т": "t",
    "кг": "kg",
    "м": "m",
    "см": "cm",
    "мм": "mm",
    "л": "l",
    "с": "s",
    "мин": "min",
    "хв": "min",
    "сут": "d",
    "Вт": "W",
    "кВт": "kW",
    "МВт": "MW",
    "К": "K",
    "Дж": "J",
    "кДж": "kJ",
    "кгс": "kgf",
    "Па": "Pa",
    "кПа": "kPa",
    "МПа": "MPa",
    "бар": "bar",
    "kpa": "kPa",
    "KPa": "kPa",
    "kw": "kW",
    "KW": "kW",
    "tph": "(t/h)",
    "gpm": "(gallon/min)",
    "mmWC": "mmH2O",
    "inWC": "inH2O",
    "mWC": "mH2O",
    "Bar": "bar",
}
_PRESSURE_BASIS = re.compile(
    r"(?P<unit>.*?(?:Pa|bar|psi|Hg|H2O|cm2|atm|torr|Па|бар|см2))[ _]?\(?(?P<basis>g|gauge|a|abs|vac|vacuum)\)?", re.I
)
_QUANTITY = re.compile(r"(?P<number>[-+]?(?:\d{1,3}(?: \d{3})+|\d*)(?:[.,]\d+)*\.?(?:[eE][-+]?\d+)?)\s*(?P<unit>.*)")
_UNIT_TOKEN = re.compile(r"(?P<word>[a-z]*H2O|°?[^\W\d]+|%)(?:(?:\^|\*\*)?(?P<power>-?[1-4]))?|[/()*]|\s+")


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    return pint.UnitRegistry()


def _tidy(text: str) -> str:
    if len(text) > MAX_LENGTH:
        raise InputError(f"a quantity has at most {MAX_LENGTH} characters")
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    return re.sub(r"deg\s+", "deg", text.replace("−", "-").replace("·", " ").replace("⋅", " ")).strip()


def _for_pint(unit: str) -> str:
    """Only names, small powers and brackets get through: pint would evaluate any arithmetic."""
    if _UNIT_TOKEN.sub("", unit):
        raise ValueError(unit)

    def respell(token: re.Match[str]) -> str:
        if not token["word"]:
            return token[0]
        return _WORDS.get(token["word"], token["word"]) + (f"**{token['power']}" if token["power"] else "")

    # "W/m2K" means W/(m2 K) to everyone who writes it.
    unit = re.sub(r"/\s*([^\W\d]+\d?)[ *]?(K|°C|К)$", r"/(\1 \2)", unit)
    return _UNIT_TOKEN.sub(respell, re.sub(r"(?<=\d)(?=[KК°])", " ", unit))


@cache
def conversion(unit: str, kind: Kind, atmosphere: float = STANDARD_ATMOSPHERE) -> Conversion:
    """From `unit` to SI. A pressure is absolute unless the unit says gauge or vacuum."""
    text, basis = _tidy(unit), "a"
    if kind in (PRESSURE, PRESSURE_DROP) and (match := _PRESSURE_BASIS.fullmatch(text)):
        text, basis = match["unit"], match["basis"][0].lower()
    try:
        registry = _registry()
        parsed = registry.parse_units(_for_pint(text))
        zero, one = (registry.Quantity(reading, parsed) for reading in (0.0, 1.0))
        offset = zero.to(kind.si).magnitude if kind is TEMPERATURE else 0.0
        scale = (one - zero).to("delta_degC" if kind is TEMPERATURE else kind.si).magnitude
    except Exception:  # noqa: BLE001 (pint's parser raises errors of many types)
        raise InputError(f"{unit!r} is not a unit for {kind.name}; use one such as {kind.example!r}") from None
    if kind is PRESSURE and basis != "a":
        return Conversion(scale if basis == "g" else -scale, atmosphere)
    return Conversion(float(scale), float(offset))


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit of "66,3 m2"."""
    match = _QUANTITY.fullmatch(_tidy(text))
    digits = match["number"].replace(" ", "") if match else ""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", match["number"] if match else ""):
        readings = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
        raise InputError(f"{text!r} could mean {readings}; write the one that is meant")
    try:
        number = float(digits.replace(",", "."))
    except ValueError:
        number = math.nan
    if not match or not math.isfinite(number):
        raise InputError(f"{text!r} does not begin with a number such as 66.3")
    return number, match["unit"]


def parse_quantity(text: object, kind: Kind, atmosphere: float = STANDARD_ATMOSPHERE) -> float:
    """The SI value of text such as "66.3 m2". Raises InputError, with the fix."""
    if isinstance(text, int | float) and not isinstance(text, bool):
        text = str(text)
    if not isinstance(text, str):
        raise InputError(f'expected {kind.name} in quotes, such as "10 {kind.example}"')
    number, unit = split_quantity(text)
    if not unit:
        raise InputError(f'{text} needs a unit, such as "{text} {kind.example}"')
    value = conversion(unit, kind, atmosphere).to_si(number)
    if abs(value) > 1e15 or 0 < abs(value) < 1e-15:
        raise InputError(f"{text!r} is beyond any real value")
    return value
