"""Programs from PATH, or else unpacked from Debian's packages into `.services/`.

Nothing is installed and no package script runs, so this needs no root and starts no system service.
"""

import fcntl
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[3] / ".services"

# name: (packages, the program's path in them)
PROGRAMS = {
    "mosquitto": (["mosquitto"], "usr/sbin/mosquitto"),
    "mosquitto_passwd": (["mosquitto"], "usr/bin/mosquitto_passwd"),
    "influxd": (["influxdb"], "usr/bin/influxd"),
    "victoria-metrics": (["victoria-metrics"], "usr/bin/victoria-metrics"),
    "chromium": (["chromium", "fonts-dejavu-core"], "usr/lib/chromium/chromium"),
}


class FetchError(RuntimeError):
    """A package could not be fetched."""


def program(name):
    """The path of one of PROGRAMS, fetched on first use."""
    if installed := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
        return installed
    launcher = FOLDER / "bin" / name
    if not launcher.exists():
        packages, path = PROGRAMS[name]
        root = unpack(packages)
        _write_launcher(launcher, root, path)
    return str(launcher)


def chromium():
    """The browser's path, for Playwright's `executable_path`."""
    return program("chromium")


def unpack(packages):
    """The folder that holds `packages` and whatever they need that this machine lacks."""
    root = FOLDER / packages[0]
    FOLDER.mkdir(exist_ok=True)
    with (FOLDER / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not root.exists():
            print(f"Fetching Debian's {packages[0]} into {FOLDER}", file=sys.stderr, flush=True)
            with tempfile.TemporaryDirectory(dir=FOLDER) as scratch:
                _download(packages, scratch)
                for archive in sorted(Path(scratch).glob("*.deb")):
                    _run(["dpkg-deb", "-x", archive.name, "root"], scratch)
                Path(scratch, "root").rename(root)  # whole or not at all
    return root


def _download(packages, folder):
    # Private package lists: the system's may be empty or out of date, and only root can refresh them.
    lists, cache = FOLDER / "apt" / "lists", FOLDER / "apt" / "cache"
    (lists / "partial").mkdir(parents=True, exist_ok=True)
    (cache / "archives" / "partial").mkdir(parents=True, exist_ok=True)
    options = [f"Dir::State::Lists={lists}", f"Dir::Cache={cache}", "Acquire::Languages=none", "Acquire::Retries=3"]
    apt = ["apt-get", "-q", *(f"-o{option}" for option in options)]
    _run([*apt, "update"], folder)
    plan = _run([*apt, "install", "--simulate", "--no-install-recommends", *packages], folder)
    missing = {line.split()[1] for line in plan.splitlines() if line.startswith("Inst ")}
    # The loader is the system's, and works only with its own C library.
    _run([*apt, "download", *sorted(missing - {"libc6"} | set(packages))], folder)


def _run(command, folder):
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C"})
    except FileNotFoundError:
        raise FetchError(f"{command[0]} is missing. Outside Debian, put {', '.join(PROGRAMS)} on PATH.") from None
    if done.returncode:
        raise FetchError(f"{shlex.join(command)} failed:\n{done.stderr}")
    return done.stdout


def _write_launcher(launcher, root, path):
    arch = sysconfig.get_config_var("MULTIARCH")
    folders = [f"usr/lib/{arch}", f"lib/{arch}", "usr/lib", f"usr/lib/{arch}/pulseaudio", f"usr/lib/{arch}/nss"]
    environment = {"LD_LIBRARY_PATH": ":".join(str(root / folder) for folder in folders)}
    if (fonts := root / "usr/share/fonts").exists():
        (root / "fonts.conf").write_text(
            f"<fontconfig><dir>{fonts}</dir><dir>/usr/share/fonts</dir><cachedir>{root}/fontcache</cachedir>"
            '<include ignore_missing="yes">/etc/fonts/conf.d</include></fontconfig>'
        )
        environment["FONTCONFIG_FILE"] = str(root / "fonts.conf")
    exports = "".join(f"export {name}={shlex.quote(value)}\n" for name, value in environment.items())
    launcher.parent.mkdir(exist_ok=True)
    draft = launcher.with_suffix(f".{os.getpid()}")
    draft.write_text(f'#!/bin/sh\n{exports}exec {shlex.quote(str(root / path))} "$@"\n')
    draft.chmod(0o755)
    draft.rename(launcher)
