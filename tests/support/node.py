"""Node.js and the npm packages of tests/node/package.json, fetched into .services/ on first use."""

import fcntl
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

SCRIPTS = Path(__file__).parents[1] / "node"
_HOME = Path(__file__).parents[2] / ".services" / "node"
# With no lock file, a date holds the indirect dependencies still, at releases that run on Debian 12's Node.js 18.
_RELEASED_BEFORE = "2025-01-15"


def _run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stdout}\n{done.stderr}")


def _install_node():
    apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
    apt += ["-o", "DPkg::Lock::Timeout=300"]
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    _run(*apt, "update", env=environment)
    _run(*apt, "install", "-y", "--no-install-recommends", "nodejs", "npm", env=environment)


@cache
def node_modules():
    """The folder with the installed packages. Safe to call from several processes at once."""
    _HOME.mkdir(parents=True, exist_ok=True)
    wanted = (SCRIPTS / "package.json").read_text() + _RELEASED_BEFORE
    installed = _HOME / "installed"
    with (_HOME / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (shutil.which("node") and shutil.which("npm")):
            _install_node()
        if not installed.exists() or installed.read_text() != wanted:
            shutil.copy(SCRIPTS / "package.json", _HOME)
            options = ["--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund"]
            _run("npm", "install", *options, f"--before={_RELEASED_BEFORE}", cwd=_HOME)
            installed.write_text(wanted)
    return _HOME / "node_modules"


def node_environment():
    """An environment in which a script's `require` finds the packages."""
    return os.environ | {"NODE_PATH": str(node_modules())}


if __name__ == "__main__":
    print(node_modules())
