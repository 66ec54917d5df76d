"""Prints the seconds that each transfer took, as --timings does."""

import sys
import time
from pathlib import Path


def test_transfers(board):
    data = Path("large").read_bytes()
    transfers = {
        "put large": lambda: board.put("large", "/tmp/"),
        "get /tmp/large": lambda: board.get("/tmp/large", "back/"),
        "cat /tmp/large": lambda: board.run("cat /tmp/large; rm /tmp/large", text=False),
        "cat >/dev/null": lambda: board.run("cat >/dev/null", input=data),
        "put small": lambda: board.put("small", "/tmp/"),
        "get /tmp/small": lambda: board.get("/tmp/small", "back/"),
    }
    board.put("first", "/tmp/")
    for name, transfer in transfers.items():
        start = time.monotonic()
        transfer()
        print(f"novaboot: {time.monotonic() - start} s  {name}", file=sys.stderr)
