"""The templates that the page and the report share, and what every template may use."""

from urllib.parse import urlencode

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from foulcast.language import CATALOGUE, current_language, translated, wording
from foulcast.pipeline.verdict import due
from foulcast.presentation import anomalies, plan_wording, planned, stations, vocabulary
from foulcast.presentation.overview import Axis
from foulcast.presentation.scales import Scales


def _markup(text: str) -> Markup:
    """Formatting it escapes the values, so no translation holds markup and no user's text becomes any."""
    return escape(text).replace("R_f", Markup("R<sub>f</sub>"))


def _gettext(message: str, /, **values: object) -> Markup:
    return _markup(CATALOGUE.translations.gettext(message)).format(**values)


def _ngettext(singular: str, plural: str, n: int, /, **values: object) -> Markup:
    return _markup(CATALOGUE.translations.ngettext(singular, plural, n)).format(n=n, **values)


def environment(package: str) -> Environment:
    """For the templates of `package`."""
    templates = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("foulcast.presentation")]),
        autoescape=True,
        undefined=StrictUndefined,
        auto_reload=False,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["translated"] = translated
    templates.globals |= {
        "_": _gettext,
        "ngettext": _ngettext,
        "language": current_language,
        "w": wording,
        "v": vocabulary,
        "anomalies": anomalies,
        "sentences": plan_wording,
        "planned": planned,
        "station_words": stations,
        "Axis": Axis,
        "Scales": Scales,
        "due": due,
        "link": lambda path, **query: f"{path}?{urlencode(query)}",
    }
    return templates
