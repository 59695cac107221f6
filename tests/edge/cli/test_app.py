import os
import subprocess
import sys
from importlib.metadata import version


def test_version(wallsight):
    assert wallsight("--version").stdout == f"wallsight {version('wallsight')}\n"


def test_the_shell_is_given_completions():
    code = "import edge.cli.app; edge.cli.app.app(prog_name='wallsight')"
    asking = {"_WALLSIGHT_COMPLETE": "complete_bash", "COMP_WORDS": "wallsight run --pu", "COMP_CWORD": "2"}
    assert subprocess.check_output([sys.executable, "-c", code], env=os.environ | asking) == b"--pulson\n"
