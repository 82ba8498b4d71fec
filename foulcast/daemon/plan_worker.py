"""Makes a large plant's plan in a process of its own, so that the planner's memory is given back."""

import atexit
import os
import pickle
import subprocess
import sys
from dataclasses import dataclass

from estimator.results import Outlook
from foulcast.pipeline.findings import Findings
from foulcast.pipeline.results import UnitResult
from foulcast.planning import Plan, make_plan
from foulcast.plant.model import Plant

_PATIENCE = 600.0  # s


@dataclass(frozen=True)
class _Snapshot:
    plant: Plant
    time: float
    results: list[UnitResult]
    outlooks: dict[str, Outlook | None]

    def now(self) -> float:
        return self.time

    def units(self) -> list[UnitResult]:
        return self.results

    def outlook(self, asset_id: str) -> Outlook | None:
        return self.outlooks[asset_id]


def serve() -> None:
    pickle.dump(make_plan(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)


def make_plan_in_worker(findings: Findings) -> Plan:
    """Raises RuntimeError, with the other process's last words, if that fails."""
    outlooks = {asset.id: findings.outlook(asset.id) for asset in findings.plant.assets}
    question = pickle.dumps(_Snapshot(findings.plant, findings.now(), findings.units(), outlooks))
    command = [sys.executable, "-P", "-c", f"import {__name__} as worker; worker.serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment, process_group=0) as process:
        atexit.register(process.kill)
        try:
            answer, errors = process.communicate(question, _PATIENCE)
        finally:
            atexit.unregister(process.kill)
            process.kill()
    if process.returncode:
        raise RuntimeError(f"the planner ended with status {process.returncode}: {errors.decode(errors='replace')}")
    plan: Plan = pickle.loads(answer)
    return plan
