"""Readings stored per second, against bare clients that only count: python -m benchmarks.ingest"""

import itertools
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from benchmarks.common import cpu_seconds, daemon, tags, unit_tables, verdict
from tests.support.opcua import OpcUaServer
from tests.support.services import Mosquitto, wait_for

TAGS = tags(40)
MESSAGES = 150_000
OPCUA_SECONDS = 20
Counting = tuple[Callable[[], float], psutil.Process]


@contextmanager
def bare(*arguments: object) -> Iterator[Counting]:
    command = [sys.executable, "-m", "benchmarks.bare_clients", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        counts = [float(process.stdout.readline())]
        reader = threading.Thread(target=lambda: [counts.append(float(line)) for line in process.stdout])
        reader.start()
        try:
            yield (lambda: counts[-1]), psutil.Process(process.pid)
        finally:
            process.kill()
            reader.join()


@contextmanager
def ours(folder: str, tables: str) -> Iterator[Counting]:
    with daemon(Path(folder), tables) as running:
        wait_for(lambda: all(source["connected"] for source in running.health()["sources"].values()), 120)
        yield running.stored, running.process


def rate(counting: Counting, until: Callable[[float, float], bool]) -> tuple[float, float]:
    """Readings a second, and µs of CPU for each, from one rise of the count to a later one."""
    count, process = counting

    def next_rise() -> tuple[float, float, float]:
        before = count()
        while (now := count()) == before:
            time.sleep(0.1)
        return now, time.perf_counter(), cpu_seconds(process)

    first = last = next_rise()
    while not until(last[0], last[1] - first[1]):
        last = next_rise()
    return (last[0] - first[0]) / (last[1] - first[1]), 1e6 * (last[2] - first[2]) / (last[0] - first[0])


def compare(title: str, baseline: tuple[float, float], stored: tuple[float, float], target: float) -> bool:
    for name, (per_second, cost) in (("bare", baseline), ("foulcast", stored)):
        print(f"{title}, {name}: {per_second:.0f}/s at {cost:.0f} µs each")
    return verdict(f"{title}, ratio", stored[0] / baseline[0], at_least=target)


def mqtt(protocol: str) -> bool:
    """Each client drains the same backlog, so that the publisher takes none of the processor."""
    with Mosquitto() as broker, tempfile.TemporaryDirectory() as folder:
        tables = f'[[source]]\nid = "field"\nurl = "{broker.url}"\nprotocol = "{protocol}"\n'
        tables += unit_tables(TAGS, lambda tag: f', source = "field", address = "plant/{tag}"')
        clients = (lambda: bare("mqtt", broker.port, protocol[0]), lambda: ours(folder, tables))
        for client in clients:
            with client():
                time.sleep(1)
        began = int(time.time()) - MESSAGES // len(TAGS)
        broker.publish_many(
            (f"plant/{TAGS[n % len(TAGS)]}", {"value": 80 + n % 997 / 100, "timestamp": began + n // len(TAGS)})
            for n in range(MESSAGES)
        )
        rates = []
        for client in clients:
            with client() as counting:
                rates.append(rate(counting, lambda count, _: count > 0.8 * MESSAGES))
    return compare(f"MQTT {protocol}", *rates, target=0.5)


def opcua() -> bool:
    """The server changes its tags as fast as it can."""
    with OpcUaServer(dict.fromkeys(TAGS, 0.0)) as server, tempfile.TemporaryDirectory() as folder:
        tables = f'[[source]]\nid = "dcs"\nurl = "{server.url}"\n'
        tables += unit_tables(TAGS, lambda tag: f', source = "dcs", address = "{server.address(tag)}"')
        values, rates = itertools.count(), []

        def write(done: threading.Event) -> None:
            while not done.is_set():
                server.write_many(dict.fromkeys(TAGS, 80 + next(values) % 997 / 100))

        for client in (lambda: bare("opcua", server.url, *TAGS), lambda: ours(folder, tables)):
            with client() as counting:
                writer = threading.Thread(target=write, args=(done := threading.Event(),))
                writer.start()
                time.sleep(3)
                rates.append(rate(counting, lambda _, seconds: seconds > OPCUA_SECONDS))
                done.set()
                writer.join()
            server.restart()
    return compare("OPC UA", *rates, target=0.7)


if __name__ == "__main__":
    sys.exit(not all([mqtt("5"), mqtt("3.1.1"), opcua()]))
