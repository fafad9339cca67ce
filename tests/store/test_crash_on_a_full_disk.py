import subprocess
import sys

from wattward.store import database

CRASH = """
import os, pathlib, sys
from wattward.store import database
database.write_parts(kept := database.connect(pathlib.Path(sys.argv[1])), {"part": b"new"})
os._exit(0)
"""
READ_WITH_NO_ROOM = """
import pathlib, resource, sys
from wattward.store import database
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
print(database.read_parts(pathlib.Path(sys.argv[1]))["part"].decode())
"""


def test_saves_that_only_the_log_holds_are_read(tmp_path):
    path = tmp_path / "state.sqlite3"
    first = database.connect(path)
    database.write_parts(first, {"part": b"old"})
    first.close()
    subprocess.run([sys.executable, "-c", CRASH, path], check=True)
    read = subprocess.run([sys.executable, "-c", READ_WITH_NO_ROOM, path], capture_output=True)
    assert read.stdout == b"new\n", read.stderr
