"""A board, as a test sees it. Each method is one request to novaboot."""

from __future__ import annotations

import base64
import os
import re
import shlex
from collections.abc import Sequence
from subprocess import CompletedProcess
from typing import Any, NamedTuple

from .errors import BOOT_FAILED, BoardError, BoardTimeout, CommandFailed, LabFault
from .process import Novaboot


class Match(NamedTuple):
    before: str
    text: str
    groups: tuple[str | None, ...]


def _milliseconds(seconds: float | None) -> float | None:
    return None if seconds is None else seconds * 1000


def _command_line(command: str | Sequence[str]) -> str:
    return command if isinstance(command, str) else shlex.join(map(str, command))


def _completed(result: dict[str, Any]) -> CompletedProcess[str]:
    command, code = result["command"], result["exitCode"]
    return CompletedProcess(command, code, result["stdout"], result["stderr"])


class Board:
    def __init__(self, novaboot: Novaboot, number: int) -> None:
        self._novaboot = novaboot
        self._number = number
        self.console = Console(self)
        self.uboot = Bootloader(self)
        #: The script's system runs and is healthy, so the next test needs no boot.
        self.is_fresh = False
        #: The lab has failed, so the next test needs another turn.
        self.is_lost = False

    @property
    def name(self) -> str:
        return str(self.call("status")["name"])

    @property
    def state(self) -> str:
        """off, firmware, bootloader, kernel, shell or lost."""
        return str(self.call("status")["state"])

    def boot(self, *, shell: bool = True) -> None:
        """Uploads the script's files, resets the board, and waits for a shell."""
        __tracebackhide__ = True
        self.is_fresh = False
        self.call("boot", shell=shell)
        self.is_fresh = True

    def reboot(
        self, command: str | None = None, *, installed: bool = False, shell: bool = True
    ) -> None:
        """Boots the same files again, or with `installed` lets the board boot by itself."""
        __tracebackhide__ = True
        self.is_fresh = False
        self.call("reboot", command=command, installed=installed, shell=shell)
        self.is_fresh = not installed

    def reset(self) -> None:
        self._leave_system("reset")

    def power_on(self) -> None:
        self.call("powerOn")

    def power_off(self) -> None:
        self._leave_system("powerOff")

    def run(
        self,
        command: str | Sequence[str],
        *,
        input: str | bytes | None = None,
        timeout: float | None = None,
        check: bool = True,
    ) -> CompletedProcess[str]:
        """Like `subprocess.run`. A string is an sh command, and a list is quoted for sh."""
        __tracebackhide__ = True
        data = input.encode() if isinstance(input, str) else input
        result = self.call(
            "run",
            command=_command_line(command),
            inputBase64=base64.b64encode(data).decode() if data else None,
            timeout=_milliseconds(timeout),
            reject=check,
        )
        return _completed(result)

    def spawn(self, command: str | Sequence[str]) -> BackgroundCommand:
        """Starts a command, and leaves it running in the background."""
        __tracebackhide__ = True
        return BackgroundCommand(self, self.call("spawn", command=_command_line(command)))

    def put(self, local: str | os.PathLike[str], remote: str = ".") -> None:
        __tracebackhide__ = True
        self.call("put", local=os.path.abspath(local), remote=remote)

    def get(self, remote: str, local: str | os.PathLike[str] = ".") -> None:
        __tracebackhide__ = True
        self.call("get", remote=remote, local=os.path.join(os.getcwd(), local))

    def check_kernel(self) -> None:
        """Fails if the kernel has reported a new fault, such as an oops."""
        __tracebackhide__ = True
        self.call("checkKernel")

    def call(self, method: str, **fields: Any) -> Any:
        """Sends any request of the JSON-lines protocol."""
        __tracebackhide__ = True
        try:
            return self._novaboot.call(method, board=self._number, **fields)
        except (CommandFailed, BoardTimeout):
            raise
        except BoardError as error:
            self.is_lost = self.is_lost or isinstance(error, LabFault)
            self.is_fresh = self.is_fresh and error.status != BOOT_FAILED
            raise

    def _leave_system(self, method: str, **fields: Any) -> Any:
        __tracebackhide__ = True
        self.is_fresh = False
        return self.call(method, **fields)


class Console:
    def __init__(self, board: Board) -> None:
        self._board = board

    def expect(self, pattern: str | re.Pattern[str], *, timeout: float | None = None) -> Match:
        """Waits for text. A compiled pattern is read as a JavaScript regular expression."""
        __tracebackhide__ = True
        sought: dict[str, Any] = {"text": pattern}
        if not isinstance(pattern, str):
            flags = {"i": re.IGNORECASE, "m": re.MULTILINE, "s": re.DOTALL}
            letters = "".join(letter for letter, flag in flags.items() if pattern.flags & flag)
            sought = {"regex": pattern.pattern.replace("(?P<", "(?<"), "flags": letters}
        found = self._board.call("expect", **sought, timeout=_milliseconds(timeout))
        return Match(found["before"], found["text"], tuple(found["groups"]))

    def send(self, text: str) -> None:
        self._board.call("send", text=text)


class Bootloader:
    def __init__(self, board: Board) -> None:
        self._board = board

    def run(self, command: str) -> str:
        """Brings the board to its bootloader's prompt, and returns the command's answer."""
        __tracebackhide__ = True
        return str(self._board._leave_system("uboot", command=command))


class BackgroundCommand:
    def __init__(self, board: Board, number: int) -> None:
        self._board = board
        self._number = number

    def wait(self, *, timeout: float | None = None, check: bool = True) -> CompletedProcess[str]:
        __tracebackhide__ = True
        limit = _milliseconds(timeout)
        return _completed(self._board.call("wait", job=self._number, timeout=limit, reject=check))

    def kill(self) -> None:
        self._board.call("kill", job=self._number)
