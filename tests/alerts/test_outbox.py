from alerts.outbox import MOST_REJECTIONS, MOST_WAITING, Failure, Message, Outbox

FIRST, SECOND = Message(title="1", body="", key="a"), Message(title="2", body="", key="b")
REMINDER = Message(title="again", body="", key="a", reminder=True)


def test_pauses_double_up_to_five_minutes_and_start_afresh_after_a_success():
    outbox, now, pauses = Outbox([FIRST, SECOND]), 0, []
    for _ in range(10):
        assert outbox.due(now) is FIRST
        outbox.failed(FIRST, Failure("down"), now)
        assert outbox.due(outbox.retry_at - 0.1) is None
        pauses.append(outbox.retry_at - now)
        now = outbox.retry_at
    assert pauses == [2, 4, 8, 16, 32, 64, 128, 256, 300, 300]
    outbox.sent(FIRST)
    assert outbox.due(now) is SECOND
    outbox.failed(SECOND, Failure("down"), now)
    assert outbox.retry_at == now + 2


def test_a_rejected_message_is_given_up_only_when_it_blocks_another():
    outbox = Outbox([FIRST])
    for _ in range(2 * MOST_REJECTIONS):
        outbox.failed(FIRST, Failure("too large", rejected=True), 0)
    assert list(outbox.messages) == [FIRST]
    outbox.put(SECOND)
    outbox.failed(FIRST, Failure("too large", rejected=True), 0)
    assert (list(outbox.messages), outbox.given_up) == ([SECOND], 1)


def test_reminders_do_not_pile_up():
    outbox = Outbox([SECOND])
    outbox.put(REMINDER)
    outbox.put(REMINDER)
    assert list(outbox.messages) == [SECOND, REMINDER]


def test_a_reminder_dropped_on_its_way_takes_no_other_message_with_it():
    outbox = Outbox([REMINDER, SECOND])
    outbox.drop_reminders("a")
    outbox.sent(REMINDER)
    assert list(outbox.messages) == [SECOND]


def test_a_full_outbox_keeps_the_newest():
    outbox = Outbox([FIRST] * MOST_WAITING)
    outbox.put(SECOND)
    assert (len(outbox.messages), outbox.messages[-1], outbox.given_up) == (MOST_WAITING, SECOND, 1)
