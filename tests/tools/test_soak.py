import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.long
def test_a_short_soak_passes():
    # In its own process: it measures memory, and limits the size of files.
    command = [sys.executable, "-m", "tools.soak", "--frames", "5000"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=500)
    assert done.stdout, done.stderr
    summary = json.loads(done.stdout)
    assert summary["failed"] == [] and done.returncode == 0, summary
    assert summary["frames"] >= 5000 and summary["cycles"] == 2
