from tests.influx.conftest import db, influx, target

__all__ = ["db", "influx", "target"]
