"""Files whose cells show what their headers do not."""

from datetime import timedelta

import pytest

from collector.history import HistoryError
from tests.collector.history.expect import as_sheet, hours, log, planted, readings, values, xlsx

TRUTH = planted(hours())
T = "{t:%F %T};"
SIX = timedelta(hours=6)


def failing(row, good, bad):
    """Rows whose reading is 0 at 11:00, beside the code `bad`."""
    return lambda t, v: row.format(t=t, v=0 if t.hour == 11 else v, q=bad if t.hour == 11 else good)


RATED = [(time, None if moment.hour == 11 else value) for (time, value), moment in zip(TRUTH, hours(), strict=True)]


@pytest.mark.parametrize("options", [{}, {"day_start": "06:00"}])
@pytest.mark.parametrize(
    ("header", "stamp"), [("Date;Time", "{};{}:00"), ("Time", "{} {:02}:00"), ("Date;Hour", "{};{}")]
)
def test_hours_that_count_on_past_midnight(read, header, stamp, options):
    history = read(
        log(f"{header};A", lambda t, v: f"{stamp.format((t - SIX).date(), (t - SIX).hour + 6)};{v}"), **options
    )
    assert readings(history) == TRUTH
    assert any("after 24:00" in note for note in history.notes)


def test_a_french_clock(read):
    assert readings(read(log("Horodatage;A", "{t.day} oct. 2025 {t:%H h %M};{v}"))) == TRUTH


def test_a_twelve_hour_clock_is_noticed_although_no_times_coincide(read):
    with pytest.raises(HistoryError, match="only from 1 to 12"):
        read(log("Time;A", "{t:%F %I:%M};{v}", hours(count=200, step=50)))
    mornings = [moment for moment in hours(count=200) if 1 <= moment.hour <= 12]
    assert readings(read(log("Time;A", T + "{v}", mornings))) == planted(mornings)


def test_dates_that_a_spreadsheet_has_swapped(read):
    moments = hours("2025-10-09 00:00", 150)
    cells = [t.replace(month=t.day, day=t.month) if t.day <= 12 else f"{t:%d/%m/%Y %H:%M}" for t in moments]
    with pytest.raises(HistoryError, match=r"row 26.*day and month are swapped"):
        read(xlsx(Sheet=[["Time", "A"], *([cell, 80.5] for cell in cells)]))
    monthly = [moments[0].replace(month=month) for month in range(1, 13)]
    assert readings(read(log("Time;A", T + "{v}", monthly))) == planted(monthly)


@pytest.mark.parametrize(
    ("header", "encoding", "ahead"), [("UTCTime", "ascii", 0), ("TIMEUTC", "ascii", 0), ("Время, МСК", "cp1251", 3)]
)
def test_a_zone_that_is_hard_to_see_in_the_header(read, header, encoding, ahead):
    file = log(f"{header};A", lambda t, v: f"{t + timedelta(hours=ahead)};{v}").encode(encoding)
    assert readings(read(file, plant_timezone="Europe/Warsaw")) == TRUTH


def test_a_lone_setpoint_is_not_the_tag(read):
    assert read(log("Time;A (setpoint)", T + "80")).missing == {"A": "A (setpoint)"}


@pytest.mark.parametrize(
    ("name", "good", "bad"), [("Állapot", "Jó", "Hibás"), ("质量", "好", "坏"), ("Kalite", "İyi", "Kötü")]
)
def test_quality_in_other_languages(read, name, good, bad):
    assert readings(read(log(f"Time;A;{name}", failing(T + "{v};{q}", good, bad)))) == RATED


@pytest.mark.parametrize(
    ("header", "row"), [("Time;Tag;Value;xx", "A;{v};{q}"), ("Tag A\nTime;Unit;Value;xx", "°C;{v};{q}")]
)
def test_a_stand_in_gives_away_a_quality_column_of_any_name(read, header, row):
    file = log(header, failing(T + row, "SPONT", "IV"))
    with pytest.raises(HistoryError, match=r"is 0 just where this column has 'IV'.*--quality-column 4"):
        read(file)
    assert readings(read(file, quality_column="4", good_quality="SPONT")) == RATED
    assert values(read(file, quality_column="none")).count(0) == 3


def test_devices_that_take_turns_in_the_rows(read):
    tall = log("Time;Device;Tag;Value", "{t:%F %R}:00;H1;A;{v}\n{t:%F %R}:05;H2;A;20")
    with pytest.raises(HistoryError, match=r"take turns between 'H1' and 'H2'.*--tag-column"):
        read(tall)
    assert readings(read(tall, tags=["H1.A"], tag_column="Device,Tag"), "H1.A") == TRUTH
    with pytest.raises(HistoryError, match="take turns"):
        read(tall.replace("Tag;Value", "A").replace(";A;", ";"))
    assert readings(read(log("Time;Shift;A", lambda t, v: f"{t};{t.hour % 2};{v}"))) == TRUTH
    twins = log("Time;B;A", lambda t, v: f"{t};70.{t.hour % 2};80.{t.hour % 2}")
    assert values(read(twins)) == [80.0, 80.1] * 30


def test_another_tags_block_is_not_read_under_the_first_title(read):
    blocks = log("Tag: A\nTime;Value", T + "{v}") + log("Tag: B\nTime;Value", "{t:%F %H}:05;20")
    with pytest.raises(HistoryError, match="line 64: another table begins"):
        read(blocks)


def test_one_status_for_the_row_takes_no_reading_away_until_its_good_code_is_given(read):
    history = read(log("Time;A;B;Status", lambda t, v: f"{t};{v};{v * (t.hour > 3)};{int(t.hour > 3)}"), tags="AB")
    assert readings(history) == TRUTH
    assert any("--good-quality" in note for note in history.notes)
    failed = log("Time;A;B;Status", failing(T + "{v};{v};{q}", 0, 1))
    assert any("--good-quality" in note for note in read(failed, tags="AB").notes)
    assert readings(read(failed, tags="AB", good_quality="0")) == RATED


def test_unnamed_neighbours_stop_the_read_only_if_they_may_matter(read):
    history = read(as_sheet(log("Time;A;;B;", lambda t, v: f"{t};{v};{1.8 * v + 32};{v};1")), tags="AB")
    assert readings(history) == TRUTH
    assert any("unnamed column" in note for note in history.notes)
    with pytest.raises(HistoryError, match="--value-column"):
        read(log("Time;A;;B;;C", failing(T + "{v};{q};{v};192;1", 192, 0)), tags="AB")
