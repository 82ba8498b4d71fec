"""A backlog is dated by its stamps, and a slow clock only warns."""

from datetime import UTC, datetime

import pytest

from tests.collector.mqtt.decoding import NOW, decoder_for, pasted, read

HOUR, SLOW = 3600, 1200


def times(decoder, messages, key="ts", spelt=lambda stamp: stamp):
    """`messages` are pairs of a stamp and an arrival."""
    return [read(decoder, {"value": stamp, key: spelt(stamp)}, arrival)[0][1] for stamp, arrival in messages]


def live(start, count, lag=0):
    return [(start + 5 * number - lag, start + 5 * number) for number in range(count)]


def backlog(end, lag=0, pace=0.01):
    """Three hours that begin to arrive at `end`."""
    return [(end - 3 * HOUR + 5 * number - lag, end + pace * number) for number in range(2160)]


@pytest.mark.parametrize("lag", [SLOW, 2 * HOUR, 30 * 24 * HOUR])
def test_values_from_a_steadily_slow_clock_count_at_their_arrival(lag, tmp_path):
    decoder, messages = decoder_for(notes_dir=tmp_path), live(NOW, 50, lag)
    assert times(decoder, messages)[2:] == [arrival for _, arrival in messages[2:]]
    assert "behind this computer's clock" in decoder.findings.cautions["T"]
    assert decoder.largest_offset == -lag
    assert times(decoder_for(notes_dir=tmp_path), live(NOW + 300, 1, lag)) == [NOW + 300]


def test_the_warning_gives_the_lines_for_a_wrong_clock_and_for_a_true_delay():
    decoder, messages = decoder_for(), live(NOW, 5, SLOW)
    times(decoder, messages)
    warning = decoder.findings.cautions["T"]
    assert times(decoder_for(**pasted(warning, "time_format")), messages) == [arrival for _, arrival in messages]
    assert times(decoder_for(pasted(warning, "time_path")), messages) == [stamp for stamp, _ in messages]


@pytest.mark.parametrize("lag", [0, SLOW])
@pytest.mark.parametrize("pace", [0.01, 1, 3.5, 4.5])
def test_a_backlog_keeps_its_times_whatever_the_clock(lag, pace):
    decoder, messages = decoder_for(), backlog(NOW + 4 * HOUR, lag, pace)
    times(decoder, live(NOW, 5, lag))
    assert times(decoder, messages) == [stamp + lag for stamp, _ in messages]


def test_a_backlog_that_comes_in_bursts_is_no_slow_clock():
    messages = [(NOW - 3 * HOUR + number, NOW + 5 * (number // 50) + number / 1e4) for number in range(3000)]
    assert times(decoder_for(), messages) == [stamp for stamp, _ in messages]


@pytest.mark.parametrize("lag", [0, SLOW])
def test_a_gateway_that_uploads_in_bursts_keeps_its_spacing(lag):
    messages = [(NOW + 30 * n - lag, NOW + 300 * (n // 10) + 270 + n % 10 / 100) for n in range(100)]
    assert times(decoder_for(), messages)[40:] == pytest.approx(
        [stamp + lag for stamp, _ in messages[40:]], abs=1, rel=0
    )


def test_a_slow_clock_is_found_although_its_messages_jitter():
    messages = [(NOW + 7 * (5 * n // 7) - SLOW, NOW + 5 * n + n % 3 / 2) for n in range(200)]
    assert times(decoder_for(), messages)[20:] == pytest.approx([now for _, now in messages[20:]], abs=15, rel=0)


def test_a_batch_from_a_slow_clock_keeps_its_spacing():
    decoder = decoder_for()
    for now in (NOW, NOW + 10, NOW + 20):
        readings = read(decoder, [{"value": age, "ts": now - SLOW - age} for age in (8, 4, 0)], now)
    assert [time for _, time, _ in readings] == [NOW + 12, NOW + 16, NOW + 20]


def test_a_clock_that_is_set_right_is_followed_at_once():
    decoder = decoder_for()
    times(decoder, live(NOW, 5, SLOW))
    assert times(decoder, live(NOW + 25, 2, lag=2)) == [NOW + 23, NOW + 28]
    assert decoder.findings.cautions == {}


def without_zone(stamp):
    return datetime.fromtimestamp(stamp, UTC).replace(tzinfo=None).isoformat()


@pytest.mark.parametrize(
    ("key", "spelt"),
    [
        ("ts", without_zone),
        ("Timestamp", without_zone),
        ("updateTimeStamp", lambda stamp: stamp * 1000),
        ("created_at", lambda stamp: without_zone(stamp) + "Z"),
    ],
)
def test_a_stamp_that_is_not_used_is_pointed_out_before_an_outage_with_the_line_that_uses_it(key, spelt):
    decoder, messages = decoder_for(), backlog(NOW + 4 * HOUR)[:50]
    assert times(decoder, live(NOW, 3, lag=1), key, spelt) == [NOW, NOW + 5, NOW + 10]
    mended = decoder_for(pasted(decoder.findings.cautions["T"], "time_path"))
    assert times(mended, messages, key, spelt) == [stamp for stamp, _ in messages]


def test_a_stamp_in_a_local_form_is_pointed_out_with_its_pattern():
    def spelt(stamp):
        return datetime.fromtimestamp(stamp, UTC).strftime("%d.%m.%Y %H:%M:%S")

    decoder = decoder_for()
    times(decoder, live(NOW, 3), "time", spelt)
    warning = decoder.findings.cautions["T"]
    mended = decoder_for(pasted(warning, "time_path"), **pasted(warning, "time_format"))
    assert times(mended, [(NOW - HOUR, NOW)], "time", spelt) == [NOW - HOUR]


@pytest.mark.parametrize("pace", [0.01, 1])
def test_stamps_in_whole_minutes_date_a_backlog(pace):
    def spelt(stamp):
        return stamp // 60 * 60

    decoder, before, messages = decoder_for(), live(NOW, 60), backlog(NOW + 4 * HOUR, pace=pace)
    assert times(decoder, before, spelt=spelt) == pytest.approx([arrival for _, arrival in before], abs=30, rel=0)
    assert decoder.findings.cautions == {}
    assert times(decoder, messages, spelt=spelt) == [spelt(stamp) for stamp, _ in messages]


def test_a_start_time_is_not_pointed_out():
    decoder = decoder_for()
    times(decoder, live(NOW, 2000), "startTime", lambda stamp: stamp // HOUR * HOUR)
    assert decoder.findings.cautions == {}


@pytest.mark.parametrize("is_sampled", [False, True])
def test_a_repeat_says_that_the_value_holds_now_unless_it_is_a_sample_that_ages(is_sampled):
    found = times(decoder_for({"is_sampled": is_sampled}), [(NOW - HOUR, NOW + 10 * count) for count in range(3)])
    assert found == ([NOW - HOUR] * 3 if is_sampled else [NOW - HOUR, NOW + 10, NOW + 20])
