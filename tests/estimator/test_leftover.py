"""What the next cleaning is expected to leave."""

import pytest

from estimator.spec import DAY
from estimator.tracking.cycles import CycleTable


@pytest.mark.parametrize(("after", "expected"), [(0.25, 0.15), (15.0, 0.05)])
def test_it_follows_the_last_cleanings_but_not_a_wild_reading_after_one(after, expected):
    cycles = CycleTable(0.0)
    cycles.note(10 * DAY, 10.0, rf=1.0, rate=0.1, limit=1.0)
    cycles.clean(10 * DAY, before=1.0, days_since=0.0, defines_clean=False)
    cycles.note(10.4 * DAY, 0.4, rf=after, rate=0.0, limit=1.0)
    assert cycles.usual_leftover(guess=0.05) == pytest.approx(expected)
