import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(os.environ.get("WALLSIGHT_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference recordings are absent; set WALLSIGHT_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def command():
    """The start of a command line that runs wallsight."""
    return [sys.executable, "-m", "edge"]


@pytest.fixture(scope="session")
def wallsight(command):
    """Runs the real command and returns the finished process."""

    def run(*arguments, **options):
        return subprocess.run(
            [*command, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
        )

    return run
