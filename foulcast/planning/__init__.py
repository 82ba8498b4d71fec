"""The cheapest cleaning dates, and what-ifs."""

from foulcast.planning.export import plan_json, to_icalendar
from foulcast.planning.planner import make_plan
from foulcast.planning.results import Plan
from foulcast.planning.what_ifs import WhatIf, what_if

__all__ = ["Plan", "WhatIf", "make_plan", "plan_json", "to_icalendar", "what_if"]
