"""Against the JSON Schemas that Grafana publishes, where the reference folder has them."""

import functools
import json

import pytest
from jsonschema import Draft7Validator

from foulcast.outputs.grafana.dashboards import dashboards
from foulcast.outputs.grafana.push import push
from tests.grafana.mock import TOKEN, MockGrafana
from tests.grafana.plants import WEBHOOK, full_plant
from tests.influx.scripted import serving
from tests.support import piped
from tests.support.reference import REFERENCE_DIR

pytestmark = pytest.mark.skipif(REFERENCE_DIR is None, reason="Grafana's schemas are not part of this repository")


@functools.cache
def definitions(file):
    (path,) = REFERENCE_DIR.glob(f"**/grafana-schemas/{file}.jsonschema.json")
    text = path.read_text()
    # Each of the table's kinds of cell accepts the `type` of all the others, so no cell is "one of" them.
    return json.loads(text.replace('"oneOf"', '"anyOf"') if file == "table" else text)["definitions"]


def mistakes(value, file, name):
    """Most of the files accept anything at their root, so a definition is always named."""
    validator = Draft7Validator({"$ref": f"#/definitions/{name}", "definitions": definitions(file)})
    leaves = (leaf for error in validator.iter_errors(value) for leaf in error.context or [error])
    return [f"{leaf.json_path}: {leaf.message[:200]}" for leaf in leaves]


def without_property_values(board):
    """The schema has `object` for a matcher's and an override's value, where Grafana takes any."""
    board = json.loads(json.dumps(board))
    for panel in board["panels"]:
        for step in panel.get("transformations", ()):
            step.get("filter", {}).pop("options", None)
        for override in panel["fieldConfig"]["overrides"]:
            del override["matcher"]["options"]
            for option in override["properties"]:
                del option["value"]
    return board


def test_dashboards_and_panel_options(tmp_path):
    for board in dashboards(full_plant()) + dashboards(piped.plant(tmp_path)):
        assert mistakes(without_property_values(board), "dashboard", "Dashboard") == []
        for panel in board["panels"]:
            file, config = panel["type"].replace("-", ""), panel["fieldConfig"]
            assert mistakes(panel["options"], file, "Options") == []
            for override in [{"properties": []}, *config["overrides"]]:
                merged = {**config["defaults"], "custom": dict(config["defaults"].get("custom", {}))}
                for option in override["properties"]:
                    group, _, key = option["id"].rpartition(".")
                    (merged[group] if group else merged)[key] = option["value"]
                assert mistakes(merged, "dashboard", "FieldConfig") == []
                assert not merged["custom"] or mistakes(merged["custom"], file, "FieldConfig") == []


@pytest.mark.parametrize("contact", [WEBHOOK, '[grafana.contact]\ntype = "email"\naddresses = ["shift@works.example"]'])
def test_rules_and_contact_point_as_pushed(contact):
    grafana = MockGrafana()
    with serving(grafana) as url:
        push(full_plant(grafana=f'url = "{url}/grafana"\ntoken = "{TOKEN}"\n{contact}'))
    group, (point,) = grafana.requests[-1].json, grafana.contacts.values()

    assert len(group["rules"]) == 10
    assert mistakes(group, "alerting", "RuleGroup") == []
    assert mistakes(point, "alerting", "ContactPoint") == []
    for rule in group["rules"]:
        assert [mistakes(step["model"], "expr", "expr") for step in rule["data"][1:]] == [[], []]


def test_the_schemas_do_refuse():
    board = without_property_values(dashboards(full_plant())[0])
    board["panels"][0]["gridPos"]["width"] = 3
    assert mistakes(board, "dashboard", "Dashboard")
    assert mistakes({**board["panels"][0]["options"], "colorMode": "bright"}, "stat", "Options")
    assert mistakes({"rules": [{"title": "no more"}]}, "alerting", "RuleGroup")
