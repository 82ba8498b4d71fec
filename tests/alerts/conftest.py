import pytest

from alerts import outbox
from tests.alerts.scene import Scene
from tests.support.services import Webhook


@pytest.fixture
def hook():
    with Webhook() as server:
        yield server


@pytest.fixture
def other_hook():
    with Webhook() as server:
        yield server


@pytest.fixture
def scene(hook, monkeypatch):
    monkeypatch.setattr(outbox, "FIRST_RETRY", 0.02)
    monkeypatch.setattr(outbox, "LONGEST_RETRY", 0.1)
    made = Scene(hook)
    yield made
    made.stop()
