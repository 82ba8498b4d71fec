"""The report: one printable HTML file that needs no script and no network."""

from importlib.metadata import version
from importlib.resources import files

from markupsafe import Markup

from foulcast.language import Language, speaking, wording
from foulcast.outputs.report.content import ROW_GROUPS, chapters
from foulcast.outputs.report.drawing import draw
from foulcast.outputs.report.first_page import FirstPage
from foulcast.pipeline.findings import Findings
from foulcast.pipeline.results import total_cost
from foulcast.pipeline.station import station_results
from foulcast.planning import Plan, make_plan
from foulcast.presentation.flow_sheet import FlowSheet
from foulcast.presentation.templating import environment
from foulcast.presentation.unit_view import speed_up_remark

_templates = environment(__name__)


def _style_sheet() -> Markup:
    shared = files("foulcast.presentation") / "static"
    sheets = (shared / "page.css", shared / "flow.css", files(__name__) / "report.css")
    return Markup("".join(sheet.read_text(encoding="utf-8") for sheet in sheets))


def render_report(findings: Findings, plan: Plan | None = None, language: Language | None = None) -> str:
    """A page for the manager; then the summary, cost, plan, data quality, and each unit's charts and cycles.

    The plan is made where none is given. The language is the plant's, unless another is given.
    """
    plant, plan = findings.plant, plan or make_plan(findings)
    with speaking(language or plant.site.language):
        written = chapters(findings, plan)
        units = [chapter.unit for chapter in written]
        sheet = FlowSheet(plant, units, station_results(findings), plan)
        addresses = {unit.asset.id: f"#unit-{number}" for number, unit in enumerate(units, 1)}
        return _templates.get_template("report.html").render(
            draw=draw,
            ROW_GROUPS=ROW_GROUPS,
            plant=plant,
            calendar=wording.Calendar(plant.zone, findings.now()),
            chapters=written,
            unit_address=addresses.get,
            since=min((chapter.since for chapter in written if chapter.since is not None), default=None),
            total=total_cost(units),
            speed_up=speed_up_remark(units),
            sheet=sheet,
            plan=plan,
            first_page=FirstPage(plan, [chapter.view for chapter in written], sheet.station_views),
            notes=getattr(findings, "notes", ()),  # only history files have any
            style=_style_sheet(),
            version=version("foulcast"),
        )
