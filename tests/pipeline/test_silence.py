import numpy as np

from alerts.timeline import Episode
from foulcast.pipeline.silence import SilenceWatch

HOUR = 3600.0


def watch(times):
    silence = SilenceWatch(alert_after=600)
    silence.feed(np.array(times, float))
    return silence


def test_a_gap_is_an_alert_from_when_it_was_overdue_until_data_return():
    assert watch([0, 60, 120, 5000, 5060]).episodes(5100, None) == [Episode("no_data", 720, 5000)]


def test_a_silence_that_goes_on_stays_open():
    silence = watch([0, 60, 120])
    assert (silence.episodes(700, None), silence.episodes(721, None)) == ([], [Episode("no_data", 720)])


def test_a_daily_log_is_not_silent_until_days_are_missed():
    silence = watch(np.arange(10) * 24 * HOUR)
    assert silence.episodes(10.5 * 24 * HOUR, None) == []
    assert silence.episodes(12 * 24 * HOUR, None) == [Episode("no_data", 11.5 * 24 * HOUR)]


def test_one_outage_does_not_excuse_the_next():
    assert len(watch([0, 60, 120, 180, 9000, 9060, 12_000]).episodes(12_000, None)) == 2


def test_a_unit_that_never_had_data_is_silent_from_when_it_was_expected():
    assert watch([]).episodes(2000, watched_since=1000) == [Episode("no_data", 1600)]
