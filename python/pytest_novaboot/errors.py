"""The failures of a board, by whose fault they are."""

from __future__ import annotations

import subprocess
from typing import Any

LOCAL_FAULT, USAGE, NO_BOARD, LAB_FAULT, BOOT_FAILED, TIMEOUT, COMMAND_FAILED = range(1, 8)


class BoardError(Exception):
    """`status` is the exit status that the novaboot command would have.

    On a lab's board, `turn` is the ID for the server's `log --turn`. After a kernel's fault,
    `trace` is its report, with source lines where the build gives them.
    """

    turn: str | None = None
    trace: str | None = None

    def __init__(self, message: str, status: int, console: str = "") -> None:
        Exception.__init__(self, message)
        self.message = message
        self.status = status
        self.console = console

    def __str__(self) -> str:
        line = f"{self.message} (turn {self.turn})" if self.turn else self.message
        return f"{line}\n{self.trace.rstrip()}" if self.trace else line


class LabFault(BoardError):
    """Neither the test nor the kernel is to blame, so pytest reports an error."""


class CommandFailed(BoardError, subprocess.CalledProcessError):
    """Has `returncode`, `stdout` and `stderr`, as the failure of `subprocess.run` does."""


class BoardTimeout(BoardError, subprocess.TimeoutExpired):
    """A command, a boot or an awaited text took too long."""


def error_from(fields: dict[str, Any], request: dict[str, Any]) -> BoardError:
    error = _error_by_status(fields, request)
    error.turn = fields.get("turn")
    error.trace = fields.get("trace")
    return error


def _error_by_status(fields: dict[str, Any], request: dict[str, Any]) -> BoardError:
    status = fields["status"]
    parts = (fields["message"], status, fields.get("console", ""))
    if status in (LOCAL_FAULT, NO_BOARD, LAB_FAULT):
        return LabFault(*parts)
    error: CommandFailed | BoardTimeout
    if status == TIMEOUT:
        error = BoardTimeout(*parts)
        error.timeout = request.get("timeout", 0) / 1000
    elif status == COMMAND_FAILED and fields.get("exitCode") and request.get("reject", True):
        # A kernel's fault and a failed TAP result come with an exit code too.
        error = CommandFailed(*parts)
        error.returncode = fields["exitCode"]
    else:
        return BoardError(*parts)
    error.cmd = request.get("command", "")
    error.output = fields.get("stdout")
    error.stderr = fields.get("stderr")
    return error
