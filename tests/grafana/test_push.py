import json

import pytest

from foulcast.errors import InputError
from foulcast.outputs.grafana.push import PushError, push
from tests.grafana.mock import TOKEN, MockGrafana
from tests.grafana.plants import INFLUX_2, WEBHOOK, full_plant
from tests.influx.scripted import self_signed, serving
from tests.support.services import free_port


@pytest.fixture
def grafana():
    mock = MockGrafana()
    with serving(mock) as url:
        mock.keys = f'url = "{url}/grafana/"\ntoken = "{TOKEN}"\n'
        yield mock


def test_a_second_push_changes_nothing_and_the_policy_is_never_touched(grafana):
    plant = full_plant(name="Works $1", influxdb=INFLUX_2, grafana=grafana.keys + "org_id = 3\n" + WEBHOOK)
    done = push(plant)
    first = grafana.content()
    assert push(plant) == done
    assert grafana.content() == first

    assert [len(kind) for kind in first] == [1, 1, 6, 1, 10, 1]
    assert not any("policies" in request.path for request in grafana.requests)
    assert {request.headers["X-Grafana-Org-Id"] for request in grafana.requests} == {"3"}
    (source,) = grafana.datasources.values()
    assert (source["name"], source["secureJsonData"]) == (
        "foulcast Works $1",
        {"httpHeaderValue1": "Token influx-secret"},
    )
    assert all(rule["notification_settings"] == {"receiver": "foulcast Works $1"} for rule in grafana.rules.values())
    assert done.overview_url.rpartition("/")[2] in grafana.dashboards


def test_a_push_follows_the_plant_file_and_leaves_other_plants_and_copies_alone(grafana):
    push(full_plant(name="Other", grafana=grafana.keys))
    other = grafana.content()
    push(full_plant(heaters=("h1", "h2"), grafana=grafana.keys + WEBHOOK))
    grafana.dashboards["copy"] = list(grafana.dashboards.values())[-1]

    done = push(full_plant(heaters=("h1",), grafana=grafana.keys + 'folder = "Sugar"'))

    assert done.removed == 1
    assert len(grafana.dashboards) == 6 + 6 + 1
    assert [folder["title"] for folder in grafana.folders.values()] == ["foulcast Other", "Sugar"]
    assert not any("notification_settings" in rule for rule in grafana.rules.values())
    assert all(before.items() <= after.items() for before, after in zip(other, grafana.content(), strict=True))


def test_a_folder_of_that_name_is_used_and_long_names_fit(grafana):
    grafana.folders["theirs"] = {"uid": "theirs", "title": "Sugar"}
    for name in ("Ж" * 199 + "1", "Ж" * 199 + "2"):
        push(full_plant(name=name, grafana=grafana.keys + 'folder = "Sugar"'))
    assert list(grafana.folders) == ["theirs"]
    assert len(grafana.rules) == 20
    assert len({saved["dashboard"]["title"] for saved in grafana.dashboards.values()}) == 12


def test_a_password_logs_in_and_grafana_gets_its_own_login_to_influxdb(grafana):
    keys = grafana.keys.replace("token", 'username = "admin"\npassword')
    push(full_plant(grafana=keys + 'influxdb_username = "reader"\ninfluxdb_password = "read-only"'))
    (source,) = grafana.datasources.values()
    assert (source["basicAuthUser"], source["secureJsonData"]) == ("reader", {"basicAuthPassword": "read-only"})
    assert "influx-secret" not in json.dumps([request.body.decode() for request in grafana.requests])


def test_refusals_name_the_fix_and_no_secret(grafana):
    with pytest.raises(PushError, match=r"Invalid Bearer \*\*\*; check token"):
        push(full_plant(grafana=grafana.keys.replace(TOKEN, "wrong-secret")))
    with pytest.raises(PushError, match="check url"):
        push(full_plant(grafana=grafana.keys.replace("/grafana/", "")))
    push(full_plant(grafana=grafana.keys))
    grafana.from_files = set(grafana.datasources)
    with pytest.raises(PushError, match=r"the datasource.*came from provisioning files"):
        push(full_plant(grafana=grafana.keys))


@pytest.mark.parametrize("reply", [(200, "<p>Log in</p>"), (302, "", {"Location": "/login"}), (502, "Bad gateway")])
def test_something_else_at_that_address_is_no_success(reply):
    with serving(lambda _: reply) as url, pytest.raises(PushError, match=url):
        push(full_plant(grafana=f'url = "{url}"\ntoken = "{TOKEN}"'))


def test_no_grafana():
    with pytest.raises(PushError, match="cannot be reached"):
        push(full_plant(grafana=f'url = "http://127.0.0.1:{free_port()}"\ntoken = "{TOKEN}"'))
    with pytest.raises(InputError, match="url and token"):
        push(full_plant())


def test_grafanas_certificate_must_be_trusted(tmp_path):
    with serving(MockGrafana(), self_signed(tmp_path / "ca.pem")) as url:
        keys = f'url = "{url}/grafana"\ntoken = "{TOKEN}"'
        with pytest.raises(PushError, match="certificate"):
            push(full_plant(grafana=keys))
        assert push(full_plant(grafana=f'{keys}\nca_file = "{tmp_path}/ca.pem"')).rules == 10
