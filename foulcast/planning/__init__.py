"""When to clean each unit, and what-ifs."""

from foulcast.planning.planner import make_plan
from foulcast.planning.results import Plan
from foulcast.planning.what_ifs import WhatIf, what_if

__all__ = ["Plan", "WhatIf", "make_plan", "what_if"]
