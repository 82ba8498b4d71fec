import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import foulcast
from foulcast.outputs.report.drawing import draw
from foulcast.presentation.figures import INK, chart, line
from tests.support import planted
from tests.support.planted import dated, heater, write_plant
from tests.support.services import chromium

HOSTILE = "<script>alert(1)</script> Підігрівач"
TABLES = ("[prices]\nsteam_per_tonne = 30\n[plan]\ncleaning_cost = 500\n", heater(), heater("H2"), heater("X9"))
SITE = "campaign_end = 2025-10-01T00:00:00Z"


class Page(HTMLParser):
    """Tags, and the cells of each section's rows."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.rows, self._section, self._in_cell = [], {}, None, False
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section" and "id" in dict(attributes):
            self._section = self.rows.setdefault(dict(attributes)["id"], [])
        elif tag == "tr":
            self._section.append([])
        elif tag == "td":
            self._section[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag != "td"

    def handle_data(self, text):
        if self._in_cell:
            self._section[-1][-1] += text.strip()

    def row(self, section, name):
        return next(row[1:] for row in self.rows[section] if row[:1] == [name])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """H1 nears its limit, H2 lacks a signal for one day of eight, and X9 is not in the history."""
    folder = tmp_path_factory.mktemp("report")
    frame = pd.concat([planted.history(8, days_to_limit=12), planted.history(8, days_to_limit=90, name="H2")], axis=1)
    frame = dated(frame).astype(object)
    frame.iloc[144:288, frame.columns.get_loc("H2.juice_out")] = "Bad Input"
    frame.to_csv(folder / "history.csv")
    plant_file = write_plant(folder, *TABLES, site=SITE)
    plant_file.write_text(plant_file.read_text().replace('id = "X9"', f'id = "X9"\nname = "{HOSTILE}"'), "utf-8")
    return plant_file, folder / "history.csv"


@pytest.fixture(scope="module")
def report(files):
    path = files[0].with_name("out.html")
    done = planted.foulcast("report", *files, "--output", path)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    return path


def number(cell):
    return float(re.sub(r"[^\d.]", "", cell))


def test_it_gives_the_planted_state_cost_and_data_quality(files, report):
    page = Page(report.read_text("utf-8"))
    state, rf, limit, used, *_ = page.row("summary", "H1")
    assert (state, number(limit)) == ("Near limit", 2.86)
    assert (number(rf), number(used)) == pytest.approx((2.857 * 8 / 12, 67), rel=0.06)
    money = sum(unit.cost.get("money_so_far", 0) for unit in foulcast.analyze(*files).units())
    assert number(page.row("cost", "All units")[5]) == round(money) > 0
    rows, gave_k, _, _, missing, *_ = page.row("quality", "H2")
    assert number(rows) == 8 * 144 + 1
    assert (number(gave_k), number(missing)) == pytest.approx((87.5, 12.5), abs=1)
    assert "Left out cells that hold no number: 144" in report.read_text("utf-8")
    assert page.row("summary", HOSTILE)[0] == "No data"
    assert ": H1. " in report.read_text("utf-8")


def test_analyze_writes_the_same_report(files, report, tmp_path):
    assert planted.foulcast("analyze", *files, "--report", tmp_path / "same.html").returncode == 0
    assert (tmp_path / "same.html").read_bytes() == report.read_bytes()


def test_it_has_no_script_and_links_only_to_itself(report):
    tags = Page(report.read_text("utf-8")).tags
    assert not {"script", "link", "img", "iframe"} & {tag for tag, _ in tags}
    targets = {f"#{given['id']}" for _, given in tags if "id" in given}
    assert {given["href"] for _, given in tags if "href" in given} <= targets


def test_a_browser_shows_and_prints_it_without_the_network(report):
    with sync_playwright() as playwright:
        page, asked = playwright.chromium.launch(executable_path=chromium()).new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(report.as_uri())
        assert page.locator("svg.drawing:visible").count() == 4
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins
        assert page.evaluate("document.documentElement.scrollWidth") <= 688
        assert asked == [report.as_uri()]


def test_it_is_not_written_over_the_history(files):
    done = planted.foulcast("report", *files, "--output", files[1])
    assert (done.returncode, "one of the files being read" in done.stderr) == (2, True)


@pytest.mark.parametrize(("flow", "said"), [(0, "nothing to put a cost on"), (300, "No unit has a usable forecast")])
def test_one_row_of_history_still_gives_a_report(tmp_path, flow, said):
    row = dated(planted.history(0)).assign(**{"H1.juice_flow": flow, "H1.hot_flow": flow / 3})
    text = foulcast.render_report(foulcast.analyze(write_plant(tmp_path), row))
    assert said in text
    assert "No unit is expected to reach its limit" not in text


def test_a_drawing_puts_values_on_their_grid_lines_and_breaks_at_a_gap():
    days = [f"2025-09-0{day} 00:00:00" for day in range(1, 6)]
    drawn = draw(chart("k", "K", "", "", [line("K", INK) | {"x": days, "y": [10, 30, None, 20, 40]}]), 500, 200)
    labels = {text: (float(x), float(y)) for x, y, text in re.findall(r'<text x="(\d+)" y="(\d+)"[^>]*>([^<]+)', drawn)}
    path = re.findall(r'<path d="([^"]+)" style="stroke:var\(--ink\)', drawn)[-1]
    assert re.findall("[ML]", path) == list("MLML")
    points = np.array(re.findall(r"[ML]([\d.]+) ([\d.]+)", path), dtype=float)
    expected = [(labels[f"{day} Sep"][0], labels[str(k)][1] - 4) for day, k in ((1, 10), (2, 30), (4, 20), (5, 40))]
    assert points == pytest.approx(np.array(expected), abs=1)
