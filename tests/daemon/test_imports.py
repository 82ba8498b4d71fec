"""The daemon's memory is mostly that of the libraries it loads."""

import subprocess
import sys
import time

import httpx

from foulcast.language import LANGUAGES
from foulcast.outputs.web import api, monitoring, pages, planning_pages
from foulcast.plant.load import load_plant
from foulcast.store import Store
from tests.support import stationed, week
from tests.support.planted import source, write_plant
from tests.support.rig import journal
from tests.support.services import free_port, wait_for

HEAVY = {"scipy", "pandas", "pyarrow", "plotly", "matplotlib", "influxdb_client", "grafana_client", "apprise"}
RUN = "import atexit, sys; from foulcast.cli import main; atexit.register(lambda: print(*sys.modules)); main()"


def has_results(client):
    try:
        return all(unit["time"] for unit in client.get("/api/v1/assets").json()["assets"])
    except httpx.TransportError:
        return False


def serve_everything(client, plant):
    routes = [route for module in (api, monitoring, pages, planning_pages) for route in module.router.routes]
    for name in (asset.id for asset in plant.assets):
        for route in routes:
            # What does not depend on the unit is fetched once.
            if "GET" in route.methods and (route.dependant.query_params or name == "H1"):
                path = route.path.replace("{asset:path}", name)
                client.get(path, params={"id": name, "asset": name}).raise_for_status()
    for language in LANGUAGES:
        for path in ("/", "/what-if?id=H2&flow=80&limit=120", "/charts.json?id=H1&signals=means"):
            client.get(path, headers={"accept-language": language}).raise_for_status()
    client.post("/api/v1/cleanings", json={"asset": "H2", "who": "Olena"}).raise_for_status()


def test_a_daemon_that_has_served_every_page_and_a_plan_has_loaded_no_heavy_library(tmp_path):
    history, listen = stationed.history(), f"127.0.0.1:{free_port()}"
    history.index += int(time.time()) // week.STEP * week.STEP - history.index[-1]
    field = source("field", f"mqtt://127.0.0.1:{free_port()}")
    plant_file = write_plant(tmp_path, field, *stationed.TABLES, site=stationed.SITE, listen=listen)
    plant = load_plant(plant_file)
    with Store(plant.data_dir) as store:
        journal(store, history)
    with (
        subprocess.Popen([sys.executable, "-c", RUN, "run", plant_file], stdout=subprocess.PIPE, text=True) as daemon,
        httpx.Client(base_url=f"http://{listen}", trust_env=False, timeout=120) as client,
    ):
        try:
            wait_for(lambda: has_results(client), 120)
            assert client.get("/api/v1/plan").json()["cleanings"]
            assert client.get("/api/v1/assets").json()["stations"][0]["best_to_clean"]
            serve_everything(client, plant)
        finally:
            daemon.terminate()
        loaded = {name.partition(".")[0] for name in daemon.stdout.read().split()}
    assert "fastapi" in loaded
    assert not loaded & HEAVY
