"""The part of the public interface that shows in a run: routes, JSON keys, CSV columns, metrics and InfluxDB."""

import json
import re
import shlex

import httpx

import foulcast
from foulcast.daemon import Daemon
from tests.influx.scripted import serving
from tests.release.declared import NEEDS
from tests.support import week
from tests.support.planted import DAY, START, dated
from tests.support.rig import Clock, command, feed
from tests.support.services import wait_for

CALCULATIONS = (
    "design --example",
    "circulation --brix 85 --crystals 30% --temperature 75C --velocity 0.3m/s --diameter 100mm --length 1.1m",
    "boiling --heat-flux 100kW/m2 --pressure '0 barg'",
    "boil-out --steam-pressure 150kPa --vapour-pressure 0.2bar",
)
OUTSIDE_OPENAPI = "/ /unit?id=H1 /charts.json?id=H1 /alerts /system /docs /plan /what-if?asset=H2 /openapi.json /flow"
JSON_ROUTES = "assets assets/H1 outlook?asset=H2 batches?asset=A batches?asset=V log health plan"
PIPED_ROUTES = "assets assets/N assets/B2 log plan"
KEYS_THAT_ARE_DATA = ("law_weights", "refused", "tag_problems")


def keys(place, content):
    if isinstance(content, list):
        for item in content:
            yield from keys(place, item)
    elif isinstance(content, dict):
        for key, item in content.items():
            yield place, key
            if key not in KEYS_THAT_ARE_DATA:
                yield from keys(f"{place} {key}", item)


def _columns(place, text):
    return ((place, column) for column in text.partition("\n")[0].split(","))


def command_results(folder):
    week.plant(folder, "http://127.0.0.1:1", "unused")
    files, series, batches = (folder / "plant.toml", folder / "week.csv"), folder / "s.csv", folder / "b.csv"
    dated(week.history()).to_csv(files[1])
    runs = [["analyze", *files, "--series", series, "--batches", batches], ["backtest", *files], ["plan", *files]]
    for arguments in [*runs, *map(shlex.split, CALCULATIONS)]:
        yield from keys(f"json of {arguments[0]}", json.loads(command(*arguments, "--json")))
    yield from _columns("columns of --series", series.read_text(encoding="utf-8"))
    yield from _columns("columns of --batches", batches.read_text(encoding="utf-8"))


def _schema_keys(place, schema, definitions, *, is_request):
    schema = definitions[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    for inner in [*schema.get("anyOf", ()), *([schema["items"]] if "items" in schema else ())]:
        yield from _schema_keys(place, inner, definitions, is_request=is_request)
    for key, inner in schema.get("properties", {}).items():
        yield place, key
        yield from _schema_keys(f"{place} {key}", inner, definitions, is_request=is_request)
    if is_request:
        yield from ((place + NEEDS, key) for key in schema.get("required", ()))


def _routes(description):
    definitions = description["components"]["schemas"]
    for path, methods in description["paths"].items():
        for method, route in methods.items():
            place = f"{method.upper()} {path}"
            yield "routes", place
            yield place + NEEDS, ""
            for given in route.get("parameters", ()):
                yield place, given["name"]
                if given["required"]:
                    yield place + NEEDS, given["name"]
            for body in route.get("requestBody", {}).get("content", {}).values():
                yield from _schema_keys(place, body["schema"], definitions, is_request=True)
            for status, reply in route["responses"].items():
                yield f"{place} answers", status
                for body in reply.get("content", {}).values():
                    yield from _schema_keys(f"{place} {status}", body.get("schema", {}), definitions, is_request=False)


def _served(client, routes):
    yield from _routes(client.get("/openapi.json").json())
    yield from (("routes", f"GET {path}") for path in OUTSIDE_OPENAPI.split() if client.get(path).is_success)
    for route in routes.split():
        yield from keys(f"json of {route}", client.get(f"/api/v1/{route}").raise_for_status().json())
    yield from _columns("columns of series.csv", client.get("/api/v1/series.csv").text)
    yield from (("metrics", name) for name in re.findall(r"^# TYPE (foulcast_.+)", client.get("/metrics").text, re.M))


def _points(text):
    """The names of measurements, tags and fields in line protocol, and the type of each field."""
    for line in re.sub(r'"(\\.|[^"\\])*"', "text", text).splitlines():
        series, fields, _ = line.replace("\\ ", "_").replace("\\,", "_").split(" ")
        measurement, *tags = series.split(",")
        yield from ((f"influxdb {measurement} tags", tag.partition("=")[0]) for tag in tags)
        for name, value in (field.split("=") for field in fields.split(",")):
            kind = "float" if re.fullmatch(r"[-+.\de]+", value) else value
            yield f"influxdb {measurement} fields", f"{name} {kind}"


def _daemon_results(plant_at, act, routes):
    written = []

    def influxdb(request):
        if request.path == "/write":
            written.append(request.body.decode())
        return (204,)

    with serving(influxdb) as url, Daemon(plant_at(url), Clock(START)) as daemon:
        act(daemon)
        wait_for(lambda: daemon.store.outbox.size() == 0)
        with httpx.Client(base_url=daemon.url, timeout=120) as client:
            yield from _served(client, routes)
    for text in written:
        yield from _points(text)


def daemon_results(folder):
    def act(daemon):
        history, cleaned = week.history(), START + week.CLEANED * DAY
        feed(daemon, history.loc[: cleaned - 1])
        daemon.record_cleaning("H1", cleaned, "Shift B")
        feed(daemon, history.loc[cleaned:])

    return _daemon_results(lambda url: week.plant(folder, url, "week"), act, JSON_ROUTES)


def piped_results(folder):
    """Of a station, a bank, a heater without an area and an event, which came with 0.2.0."""
    if "stations" not in foulcast.Plant.model_fields:
        return
    from tests.support import piped

    def plant_at(url):
        outputs = f'[influxdb]\nurl = "{url}"\ndatabase = "piped"\n[prices]\nsteam_per_tonne = 25\n'
        return piped.plant(folder, outputs, site="campaign_end = 2025-09-20T00:00:00Z")

    def act(daemon):
        feed(daemon, piped.history())
        event = {"asset": "B1", "kind": "sensor", "signal": "juice_out", "time": "2025-09-02T00:00Z", "who": "Shift B"}
        httpx.post(f"{daemon.url}/api/v1/events", json=event, timeout=120).raise_for_status()
        assert daemon.sync()

    yield from _daemon_results(plant_at, act, PIPED_ROUTES)
    dated(piped.history()).to_csv(history := folder / "piped.csv")
    for name in ("analyze", "plan"):
        yield from keys(f"json of {name}", json.loads(command(name, folder / "plant.toml", history, "--json")))
