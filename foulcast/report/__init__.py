"""The report: one printable HTML file that needs no script and no network."""

from importlib.metadata import version
from importlib.resources import files

from jinja2 import ChoiceLoader, PackageLoader
from markupsafe import Markup

from foulcast.findings import Findings
from foulcast.pipeline.results import total_cost
from foulcast.planning import make_plan
from foulcast.planning.results import Plan
from foulcast.report.content import ROW_GROUPS, chapters
from foulcast.report.drawing import draw
from foulcast.web.templating import templates
from foulcast.web.views import wording
from foulcast.web.views.standing import due

_templates = templates.overlay(loader=ChoiceLoader([PackageLoader("foulcast.report"), PackageLoader("foulcast.web")]))


def _style_sheet() -> Markup:
    sheets = (files("foulcast.web") / "static" / "page.css", files("foulcast.report") / "report.css")
    return Markup("".join(sheet.read_text(encoding="utf-8") for sheet in sheets))


def render_report(findings: Findings, plan: Plan | None = None) -> str:
    """Summary, cost, plan, data quality, and each unit's charts and cycles. The plan is made where none is given."""
    plant, units = findings.plant, chapters(findings)
    return _templates.get_template("report.html").render(
        draw=draw,
        due=due,
        ROW_GROUPS=ROW_GROUPS,
        plant=plant,
        calendar=wording.Calendar(plant.zone, findings.now()),
        chapters=units,
        since=min((unit.since for unit in units if unit.since is not None), default=None),
        total=total_cost([chapter.unit for chapter in units]),
        plan=plan or make_plan(findings),
        notes=getattr(findings, "notes", ()),  # only history files have any
        style=_style_sheet(),
        version=version("foulcast"),
    )
