import pytest

from tests.support.reference import REFERENCE_DIR


@pytest.fixture(scope="session")
def acceptance():
    if REFERENCE_DIR is None:
        pytest.skip("the scored campaigns and measured substations are not part of this repository")
    return REFERENCE_DIR / "acceptance"
