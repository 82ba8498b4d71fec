"""A PLC whose clock is two hours behind its OPC UA server's."""

import time

import pytest

from foulcast.daemon import Daemon
from foulcast.daemon.runner import UnitRunner
from foulcast.errors import InputError
from tests.support import planted
from tests.support.opcua import OpcUaServer, changing
from tests.support.services import wait_for

LAG = 7200


def plant_file(folder, server, line=""):
    source = planted.source("dcs", server.url) + f'interval = "0.1 s"\n{line}\n'
    heater = planted.heater(live=lambda tag: f', source = "dcs", address = "{server.address(tag)}"', cleaned=None)
    return planted.write_plant(folder, source, heater, site='step = "1 s"')


def test_k_follows_and_the_past_is_left_alone(tmp_path, monkeypatch):
    history, outdated, outdate = planted.history(days=10, days_to_limit=3), [], UnitRunner.outdate

    def note(self, moment, **options):
        outdated.append(moment / 1000)
        return outdate(self, moment, **options)

    monkeypatch.setattr(UnitRunner, "outdate", note)
    values = history.iloc[0].to_dict()
    with OpcUaServer(values) as server, changing(server, values, lag=LAG):
        path = plant_file(tmp_path, server)
        with Daemon(planted.load_plant(path), serve=False) as daemon:
            wait_for(lambda: len(daemon.sources.health()["dcs"].tag_problems) == len(values))
            found = time.time()
            wait_for(lambda: daemon.units()[0].as_of > found)
            assert daemon.sync()
            outdated.clear()
            values.update(history.iloc[-1])
            fouled = pytest.approx(planted.true_k(history.index[-1], days_to_limit=3), rel=0.03)
            wait_for(lambda: daemon.units()[0].status.k == fouled)
            assert [moment for moment in outdated if moment < found - LAG / 2] == []
        done = planted.foulcast("check", path, "--live")
    assert (done.returncode, 'time_format = "arrival"' in done.stderr) == (0, True)


def test_the_plant_file_takes_arrival_but_no_pattern(tmp_path):
    server = OpcUaServer()
    plant = planted.load_plant(plant_file(tmp_path, server, 'time_format = "arrival"'))
    assert plant.settings(plant.sources[0]).ignores_stamps
    with pytest.raises(InputError, match='can only be "arrival"'):
        planted.load_plant(plant_file(tmp_path, server, 'time_format = "%d.%m.%Y %H:%M:%S"'))
