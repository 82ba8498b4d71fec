"""Routes, retries, restarts and secrets, against real servers."""

import json
import logging
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from foulcast.errors import PlantError, StoreError
from foulcast.outputs.notify.notifier import send_test, url_problems
from foulcast.plant.load import parse_plant
from tests.alerts.scene import DAY, plant_text
from tests.support.services import free_port, wait_for

ROOT = Path(__file__).parents[2]
SECRET = "s3cretT0ken"


def subjects(hook):
    return [message["title"].partition(":")[0] for message in hook.messages]


def route(hook, rule):
    return f'[[alerts.route]]\nnotify = ["{hook.apprise_url}"]\n{rule}\n'


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ('severity = "critical"', ["H2"]),
        ('severity = "warning"', ["H1", "H2", "H3"]),
        ('kinds = ["sensor_fault", "no_data"]', ["H3"]),
    ],
)
def test_routes(scene, other_hook, rule, expected):
    scene.start(alerts=route(other_hook, rule) + route(scene.hook, rule))
    for unit, kind in (("H1", "cleaning_due"), ("H2", "limit_reached"), ("H3", "sensor_fault")):
        scene.fire(unit, kind)
    scene.told()
    assert subjects(other_hook) == expected
    assert subjects(scene.hook) == ["H1", "H2", "H3"]  # listed twice, told once


def test_whoever_heard_of_an_alert_hears_what_became_of_it(scene):
    scene.start([], alerts=route(scene.hook, 'kinds = ["cleaning_due"]')).fire("H1", "cleaning_due")
    scene.told()
    scene.fire("H1", "limit_reached")
    assert scene.titles() + scene.titles(DAY) == ["H1: fouling limit reached, clean now"]
    scene.end("H1", "limit_reached")
    scene.end("H1", "cleaning_due")
    assert scene.titles() == ["Resolved: H1: below its fouling limit again"]


def test_failed_deliveries_are_retried_in_order_and_delay_no_other_destination(scene, other_hook):
    scene.hook.fail(503)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        hanging = f"json://127.0.0.1:{mute.getsockname()[1]}/?rto=600"
        scene.start([hanging, scene.hook.apprise_url, other_hook.apprise_url])
        for unit in ("H3", "H1", "H2"):
            scene.fire(unit, "cleaning_due")
            scene.tick()
        wait_for(lambda: len(other_hook.posts) == 3 and scene.notifier.counters["messages_failed"] > 2)
        assert "(alerts.notify, URL 2) are not going out: the server answered HTTP 503" in scene.notifier.problem
        scene.hook.recover()
        wait_for(lambda: scene.notifier.waiting == 3)
        assert subjects(scene.hook) == subjects(other_hook) == ["H3", "H1", "H2"]
        assert scene.notifier.problem is None


def test_a_restart_repeats_nothing_and_forgets_nothing(scene):
    scene.start().fire("H1", "cleaning_due")
    scene.fire("H2", "cleaning_due")
    scene.told()
    scene.notifier.acknowledge("cleaning_due:H1", "Shift B")
    scene.notifier.shelve("cleaning_due:H2", 2 * DAY)
    before = scene.notifier.active()
    scene.disk_full = True  # so that the stop saves nothing, like a crash
    scene.start()
    assert scene.notifier.active() == before
    assert scene.titles(DAY) == []


CHILD = """
import pathlib, sys, time, types
from tests.alerts.scene import Scene
scene = Scene(types.SimpleNamespace(apprise_url=sys.argv[1]))
draft = pathlib.Path(sys.argv[2] + ".draft")
scene.save = lambda text: (draft.write_text(text), draft.replace(sys.argv[2]))
scene.start().fire("H1", "limit_reached")
scene.tick()
time.sleep(300)
"""


def test_an_unsent_message_survives_kill_9(scene, tmp_path):
    scene.hook.fail()
    with subprocess.Popen([sys.executable, "-c", CHILD, scene.hook.apprise_url, tmp_path / "state"], cwd=ROOT) as child:
        try:
            wait_for(lambda: scene.hook.refused)
        finally:
            child.kill()
    scene.hook.recover()
    scene.stored = (tmp_path / "state").read_text()
    titles = scene.start().titles()
    assert titles == ["H1: fouling limit reached, clean now", "Resolved: H1: below its fouling limit again"]


def test_mending_a_url_sends_what_waited_for_it(scene, other_hook):
    scene.start([other_hook.apprise_url, f"json://127.0.0.1:{free_port()}/"]).fire("H1", "cleaning_due")
    scene.tick()
    wait_for(lambda: scene.notifier.problem and scene.notifier.waiting == 1)
    assert "the connection was refused" in scene.notifier.problem
    scene.start([scene.hook.apprise_url, other_hook.apprise_url]).told()
    assert subjects(scene.hook) == subjects(other_hook) == ["H1"]


def test_a_full_disk_stops_no_message(scene):
    scene.start().disk_full = True
    scene.fire("H1", "cleaning_due")
    assert len(scene.told()) == 1
    assert scene.notifier.acknowledge("cleaning_due:H1", "Shift B").acknowledged_by == "Shift B"
    assert "cannot be saved" in scene.notifier.problem
    scene.disk_full = False
    scene.stop()
    assert "Shift B" in scene.stored
    assert scene.notifier.problem is None


def test_update_does_not_wait_for_the_disk(scene):
    saving, release = threading.Event(), threading.Event()
    scene.save = lambda _: (saving.set(), release.wait())
    scene.start([]).fire("H1", "cleaning_due")
    scene.tick()
    wait_for(saving.is_set)
    scene.fire("H2", "cleaning_due")
    scene.tick()
    keys = scene.keys()
    release.set()
    assert keys == ["cleaning_due:H1", "cleaning_due:H2"]


@pytest.mark.parametrize("stored", ["{", "[]", '{"version": 1}', '{"version": 1, "board": {"entries": [3]}}'])
def test_damaged_state_is_reported_and_stops_nothing(scene, stored, caplog):
    scene.stored = stored
    scene.start().fire("H1", "cleaning_due")
    assert len(scene.told()) == 1
    assert "damaged" in caplog.text


def test_state_from_a_newer_release_is_left_alone(scene):
    scene.stored = '{"version": 2}'
    with pytest.raises(StoreError, match="newer release"):
        scene.start()


def test_urls_reach_no_log_page_or_store(scene, other_hook, caplog):
    caplog.set_level(logging.DEBUG)
    other_hook.fail(401)
    ports = (scene.hook.port, other_hook.port, free_port())
    urls = [f"json://user:{SECRET}@127.0.0.1:{port}/{SECRET}?-key={SECRET}" for port in ports]
    scene.start([*urls, f"nosuch://{SECRET}/{SECRET}"]).fire("H1", "cleaning_due")
    scene.tick()
    wait_for(lambda: scene.hook.posts and (scene.notifier.problem or "").count("not going out") == 3)
    scene.stop()
    assert SECRET in scene.hook.posts[0].path
    assert "HTTP 401" in caplog.text
    shown = [caplog.text, scene.stored, scene.notifier.problem, scene.notifier.active(), scene.plant]
    assert SECRET not in repr([*shown, url_problems(scene.plant), send_test(scene.plant)])
    assert [problem.partition(": ")[0] for problem in url_problems(scene.plant)] == [
        "nosuch://*** (alerts.notify, URL 4)"
    ]


def test_apprise_is_not_loaded_without_a_url():
    script = (
        "import sys; from tests.alerts.scene import Scene; from foulcast.outputs.notify.notifier import url_problems\n"
        "scene = Scene(None).start([]); scene.fire('H1', 'cleaning_due'); scene.tick(); scene.stop()\n"
        "print(scene.keys(), url_problems(scene.plant), 'apprise' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "['cleaning_due:H1'] [] False"


@pytest.mark.parametrize(
    ("alerts", "words"),
    [
        (f'[[alerts.route]]\nnotify = ["{SECRET}"]', "expected an Apprise URL"),
        ('[[alerts.route]]\nnotify = ["json://a"]\nkinds = ["cleaning"]', "'cleaning_due'"),
        ('[[alerts.route]]\nnotify = ["json://a"]\nkind = ["no_data"]', "did you mean 'kinds'"),
        ('[[alerts.route]]\nnotify = ["json://a"]\nkinds = ["no_data"]\nseverity = "critical"', "no alert would"),
        ("[[alerts.route]]\nnotify = []", "notify is empty"),
        ('remind_every = "5 s"', 'remind_every: expected at least "1 min"'),
        (f'page_url = "http://me:{SECRET}@host/"', "leave the user and password out"),
    ],
)
def test_mistakes_in_the_table(alerts, words):
    with pytest.raises(PlantError, match=words) as caught:
        parse_plant(plant_text(alerts=alerts))
    assert SECRET not in str(caught.value)


def test_the_test_command(hook, tmp_path):
    def run(*urls):
        (tmp_path / "plant.toml").write_text(plant_text(urls))
        command = [sys.executable, "-m", "foulcast", "alert", "test", tmp_path / "plant.toml"]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)

    done = run(hook.apprise_url)
    assert (done.returncode, done.stdout, done.stderr) == (0, "json://*** (alerts.notify, URL 1): sent\n", "")
    assert json.loads(hook.posts[0].body)["title"] == "Test message from foulcast [Sugar works]"
    done = run(f"json://127.0.0.1:{free_port()}/", hook.apprise_url)
    assert (done.returncode, len(hook.posts)) == (1, 2)
    assert "URL 1): FAILED: the connection was refused" in done.stdout
    done = run()
    assert (done.returncode, "nowhere to send" in done.stderr) == (2, True)


def test_each_route_speaks_its_own_language(scene, other_hook):
    scene.start(site='language = "uk"', alerts=route(other_hook, 'language = "pl"')).fire("H1", "cleaning_due")
    (ukrainian,), (polish,) = scene.told(), other_hook.messages
    assert ukrainian["title"] == "H1: досягне межі нд, 19.10.2025 [Sugar works]"
    assert "za około 5 dni" in polish["message"]
    assert "2,30" in polish["message"]
    assert scene.notifier.active()[0].title == "H1: reaches its limit on Sun 2025-10-19"
