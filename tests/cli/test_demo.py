import json
import signal

import httpx

from tests.support import planted
from tests.support.services import free_port, wait_for


def test_the_demo_shows_different_states_and_an_alert_and_reads_its_server(tmp_path):
    port, log = free_port(), tmp_path / "log"
    with (
        planted.running("demo", "--listen", f"127.0.0.1:{port}", log=log) as demo,
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1", trust_env=False, timeout=60) as api,
    ):
        wait_for(lambda: "Ctrl-C" in log.read_text(), 200)
        first = api.get("/assets").json()
        assert first["simulated"] is True
        assert {unit["state"] for unit in first["assets"]} >= {"ok", "cleaning_due", "limit_reached", "stopped"}
        assert {unit["kind"] for unit in first["assets"]} == {"heater", "pan", "vessel"}
        wait_for(lambda: "limit reached" in api.get("/alerts").text, 60)
        wait_for(lambda: api.get("/assets").json()["assets"][0]["time"] > first["assets"][0]["time"], 60)
        assert api.get("/health").json()["sources"]["dcs"]["received"] > 0
        demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0
    assert "Traceback" not in log.read_text()


def test_the_sample_files_can_be_analysed(tmp_path):
    assert planted.foulcast("demo", "--write", tmp_path).returncode == 0
    done = planted.foulcast("analyze", tmp_path / "plant.toml", tmp_path / "history.csv.gz", "--json")
    assert all(unit["rf"] is not None for unit in json.loads(done.stdout)["assets"])
    assert planted.foulcast("demo", "--write", tmp_path).returncode == 2
