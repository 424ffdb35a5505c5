import signal
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"

# A shell starts a background job with Ctrl-C ignored, and several tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder of outside datasets and meshes, which is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("the outside test data are not in ../shared/data")
    return SHARED
