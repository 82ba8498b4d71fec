"""Fetch every program that the tests start."""

import sys

from tests.support.services.debian import PROGRAMS, FetchError, program

try:
    for name in PROGRAMS:
        print(f"{name}: {program(name)}", flush=True)
except FetchError as error:
    sys.exit(str(error))
