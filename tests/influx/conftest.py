import uuid

import pytest

from tests.support.services import InfluxDb


@pytest.fixture(scope="session")
def influx():
    with InfluxDb() as server:
        yield server


@pytest.fixture
def db():
    return f"db_{uuid.uuid4().hex}"


@pytest.fixture
def target(influx, db):
    """The keys of [influxdb] for a database that does not exist yet."""
    return f'url = "{influx.url}"\ndatabase = "{db}"'
