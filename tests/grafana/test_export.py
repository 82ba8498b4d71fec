import json
import re
import subprocess
import sys

import pytest
import yaml

from foulcast.errors import InputError, PlantError
from foulcast.outputs.grafana.dashboards import dashboards
from foulcast.outputs.grafana.export import export
from foulcast.plant.alerts import ALERT_KINDS
from tests.grafana.plants import INFLUX_1, INFLUX_2, WEBHOOK, full_plant, plant_text
from tests.influx.samples import AWKWARD_NAMES

TELEGRAM = '[grafana.contact]\ntype = "telegram"\nbot_token = "1:bot-secret"\nchat_id = -100'


def read(folder, kind):
    (path,) = (folder / kind).glob("*.yaml")
    return yaml.safe_load(path.read_text())


def expanded(text, **environment):
    """As Grafana reads a value of a provisioning file."""
    parts = text.split("$$")
    return "$".join(re.sub(r"\$\{?(\w+)\}?", lambda name: environment.get(name[1], ""), part) for part in parts)


def all_text(folder):
    return {path: path.read_text() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("influxdb", "contact", "variables"),
    [
        (INFLUX_1, WEBHOOK, ["FOULCAST_CONTACT_URL", "FOULCAST_INFLUX_PASSWORD"]),
        (INFLUX_2, TELEGRAM, ["FOULCAST_CONTACT_TOKEN", "FOULCAST_INFLUX_TOKEN"]),
    ],
)
def test_secrets_are_references(tmp_path, influxdb, contact, variables):
    done = export(full_plant(influxdb=influxdb, grafana=f'token = "grafana-secret"\n{contact}'), tmp_path)
    text = "".join(all_text(tmp_path).values())
    assert "secret" not in text
    assert done.variables == variables == sorted(set(re.findall(r"\$(FOULCAST_\w+)", text)))


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_names_stay_text(tmp_path, name):
    plant = full_plant(name=name, heaters=[name], grafana=WEBHOOK)
    export(plant, tmp_path)

    alerting, (source,) = read(tmp_path, "alerting"), read(tmp_path, "datasources")["datasources"]
    (group,), (contact,), (provider,) = (
        alerting["groups"],
        alerting["contactPoints"],
        read(tmp_path, "dashboards")["providers"],
    )
    assert expanded(source["name"]) == expanded(contact["name"]) == f"foulcast {name}"
    assert group["folder"] == provider["folder"] and "/" not in group["folder"]
    for rule in group["rules"]:
        assert expanded(rule["title"]).endswith(name)
        assert rule["notification_settings"]["receiver"] == contact["name"]
        assert re.findall(r"\$+\w+", rule["data"][0]["model"]["query"]) == ["$timeFilter"]
        assert name not in json.dumps([rule["annotations"], rule["labels"]], ensure_ascii=False)
    for board in dashboards(plant):
        assert name in board.pop("title")  # the one place where Grafana replaces nothing
        variables = set(re.findall(r"\$[\w{][\w.]*|\[\[\w", json.dumps(board)))
        assert variables <= {
            "$timeFilter",
            "$__interval",
            "$col",
            "$1",  # of a value mapping
            "$tag_asset",
            "$tag_source",
            "${__data.fields.dashboard",
        }


def test_the_rule_file_has_what_grafana_needs_to_start(tmp_path):
    export(full_plant(), tmp_path, "/srv/grafana")
    alerting, (source,) = read(tmp_path, "alerting"), read(tmp_path, "datasources")["datasources"]
    (group,), (provider,) = alerting["groups"], read(tmp_path, "dashboards")["providers"]
    folder = tmp_path / provider["options"]["path"].removeprefix("/srv/grafana/")
    boards = {board["uid"]: board for board in map(json.loads, all_text(folder).values())}

    assert set(alerting) == {"apiVersion", "groups"}
    assert group["interval"] == "60s"
    assert [rule["labels"]["alert"] for rule in group["rules"]] == [
        *ALERT_KINDS,
        "cleaning_due",
        "no_data",
        "daemon",
        "daemon_silent",
    ]
    assert [rule["noDataState"] for rule in group["rules"]] == ["KeepLast"] * (len(ALERT_KINDS) + 3) + ["Alerting"]
    for rule in group["rules"]:
        assert re.fullmatch(r"[A-Za-z0-9_-]{1,40}", rule["uid"]) and re.fullmatch(r"\d+[sm]", rule["for"])
        assert "notification_settings" not in rule
        assert rule["data"][0]["datasourceUid"] == source["uid"]
        assert rule["data"][0]["relativeTimeRange"]["from"] > rule["data"][0]["relativeTimeRange"]["to"]
        (linked,) = (panel for panel in boards[rule["dashboardUid"]]["panels"] if panel["id"] == rule["panelId"])
        is_about_health = re.search("daemon_silent|trouble|source", rule["uid"])
        assert linked["title"] == ("foulcast" if is_about_health else "Days to the limit")
    assert "{{ $labels.asset }}" in group["rules"][0]["annotations"]["summary"]


def test_panels_fill_their_rows_and_style_only_columns_that_they_have():
    for board in dashboards(full_plant()):
        widths = {}
        for panel in board["panels"]:
            place = panel["gridPos"]
            assert place["x"] == widths.get(place["y"], 0)
            widths[place["y"]] = place["x"] + place["w"]
            columns = re.findall(r' AS "([^"]+)"', " ".join(target["query"] for target in panel["targets"]))
            assert {override["matcher"]["options"] for override in panel["fieldConfig"]["overrides"]} <= {
                *columns,
                "Time",
                "source",
            }
        assert set(widths.values()) == {24}


def test_another_export_removes_only_the_dashboards_of_units_that_are_gone(tmp_path):
    export(full_plant(name="Other"), tmp_path)
    export(full_plant(heaters=("h1",)), tmp_path)
    before = all_text(tmp_path)
    export(full_plant(heaters=("h1", "h2")), tmp_path)
    assert len(all_text(tmp_path)) == len(before) + 1
    export(full_plant(heaters=("h1",)), tmp_path)
    assert all_text(tmp_path) == before


def test_a_private_key_beside_the_certificate_stays_behind(tmp_path):
    blocks = [
        f"-----BEGIN {kind}-----\n{kind[:4]}body==\n-----END {kind}-----\n" for kind in ("PRIVATE KEY", "CERTIFICATE")
    ]
    (tmp_path / "ca.pem").write_text("".join(blocks))
    export(full_plant(influxdb=f'{INFLUX_2}\nca_file = "{tmp_path}/ca.pem"'), tmp_path / "out")
    (source,) = read(tmp_path / "out", "datasources")["datasources"]
    assert source["secureJsonData"]["tlsCACert"] == blocks[1]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('[grafana.contact]\ntype = "email"', "takes addresses"),
        ('[grafana.contact]\ntype = "email"\naddresses = ["a@b.example; c@d.example"]', "not one e-mail address"),
        ('[grafana.contact]\ntype = "teams"\nurl = "secret"', "expected http"),
        ('username = "admin"', "both username and password"),
    ],
)
def test_wrong_settings(keys, cause):
    with pytest.raises(PlantError, match=cause) as error:
        full_plant(grafana=keys)
    assert "secret" not in str(error.value)


def test_nothing_is_written_without_influxdb(tmp_path):
    with pytest.raises(InputError, match=r"add \[influxdb\]"):
        export(full_plant(influxdb=""), tmp_path)
    assert not all_text(tmp_path)


def test_the_command_needs_addresses_but_no_secrets(tmp_path):
    def run(grafana):
        text = plant_text(influxdb=INFLUX_2.replace("influx-secret", "${UNSET_TOKEN}"), grafana=grafana)
        (tmp_path / "plant.toml").write_text(text)
        command = [sys.executable, "-m", "foulcast", "grafana", "export", tmp_path / "plant.toml", tmp_path / "out"]
        return subprocess.run(command, capture_output=True, text=True)

    refused = run('influxdb_url = "${UNSET_URL}"')
    assert (refused.returncode, "UNSET_URL" in refused.stderr, "UNSET_TOKEN" in refused.stderr) == (2, True, False)
    done = run('[grafana.contact]\ntype = "webhook"\nurl = "${UNSET_HOOK}"')
    assert (done.returncode, done.stderr) == (0, "")
    assert "FOULCAST_CONTACT_URL, FOULCAST_INFLUX_TOKEN" in done.stdout
