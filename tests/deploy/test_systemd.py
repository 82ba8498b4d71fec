"""The unit file, and the daemon's side of readiness and the watchdog."""

import os
import shutil
import socket
import subprocess
import sysconfig
import uuid
from pathlib import Path

import pytest

from foulcast.daemon import systemd
from tests.support.services.debian import unpack

UNIT = Path(__file__).parents[2] / "deploy" / "systemd" / "foulcast.service"


def analyze(*arguments):
    program, environment = shutil.which("systemd-analyze"), dict(os.environ)
    if program is None:
        root, arch = unpack(["systemd"]), sysconfig.get_config_var("MULTIARCH")
        program = root / "usr/bin/systemd-analyze"
        libraries = (f"usr/lib/{arch}/systemd", f"usr/lib/{arch}", f"lib/{arch}")
        environment["LD_LIBRARY_PATH"] = ":".join(str(root / folder) for folder in libraries)
        environment["SYSTEMD_UNIT_PATH"] = f"{root}/lib/systemd/system:{root}/usr/lib/systemd/system"
    return subprocess.run([program, *arguments], env=environment, capture_output=True, text=True)


def test_the_unit_verifies_and_a_misspelt_one_does_not(tmp_path):
    done = analyze("verify", UNIT)
    assert (done.returncode, UNIT.name in done.stderr) == (0, False), done.stderr
    misspelt = tmp_path / UNIT.name
    misspelt.write_text(UNIT.read_text().replace("WatchdogSec", "WatchdogSecs"))
    assert UNIT.name in analyze("verify", misspelt).stderr


def test_systemd_rates_its_exposure_at_2_of_10_at_most():
    done = analyze("security", "--offline=true", "--threshold=20", UNIT)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("abstract", [False, True])
def test_notify(abstract, tmp_path_factory, monkeypatch):
    address = f"@foulcast-{uuid.uuid4()}" if abstract else str(tmp_path_factory.mktemp("sd") / "notify")
    monkeypatch.setenv("NOTIFY_SOCKET", address)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0" + address[1:] if abstract else address)
        manager.settimeout(60)
        systemd.notify("READY=1")
        assert manager.recv(100) == b"READY=1"


def test_a_manager_that_is_absent_or_gone_does_no_harm(tmp_path_factory, monkeypatch, caplog):
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    systemd.notify("READY=1")
    assert caplog.text == ""
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path_factory.mktemp("sd") / "gone"))
    systemd.notify("READY=1")
    assert "could not be told READY=1" in caplog.text


@pytest.mark.parametrize(
    ("environment", "interval"),
    [
        ({}, None),
        ({"WATCHDOG_USEC": "60000000"}, 30),
        ({"WATCHDOG_USEC": "60000000", "WATCHDOG_PID": "own"}, 30),
        ({"WATCHDOG_USEC": "60000000", "WATCHDOG_PID": "0"}, None),
        ({"WATCHDOG_USEC": "0"}, None),
        ({"WATCHDOG_USEC": "soon"}, None),
    ],
)
def test_watchdog_interval(environment, interval, monkeypatch):
    for name in ("WATCHDOG_USEC", "WATCHDOG_PID"):
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value.replace("own", str(os.getpid())))
    assert systemd.watchdog_interval() == interval
