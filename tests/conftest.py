import os

import pytest
from hypothesis import settings

from support import DATA

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which is not part of the project."""
    if not DATA.is_dir():
        pytest.skip("the real recordings in ../shared/data are absent")
    return DATA
