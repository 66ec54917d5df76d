"""A board, as a test sees it. Each method is one request to novaboot."""

from __future__ import annotations

import base64
import contextlib
import os
import re
import shlex
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from subprocess import CompletedProcess
from typing import Any, Literal, NamedTuple, overload

from .errors import BOOT_FAILED, BoardError, LabFault
from .process import Novaboot

#: A request of another kind cannot be cancelled, and ends only with its turn.
CANCELLABLE = ("run", "uboot", "ubootExec", "wait", "expect", "status", "take")
FOR_BOOTLOADER = ("uboot", "ubootExec")
#: More goes by a file, since JSON would halve its speed.
MOST_INPUT_BYTES_IN_LINE = 1 << 20


class Match(NamedTuple):
    before: str
    text: str
    groups: tuple[str | None, ...]


def _milliseconds(seconds: float | None) -> float | None:
    """JSON has no infinity."""
    return None if seconds is None else min(seconds * 1000, sys.float_info.max)


def _command_line(command: str | Sequence[str]) -> str:
    return command if isinstance(command, str) else shlex.join(map(str, command))


def _completed(result: dict[str, Any]) -> CompletedProcess[Any]:
    command = result["command"]
    return CompletedProcess(command, result["exitCode"], result["stdout"], result["stderr"])


@contextlib.contextmanager
def _input_fields(data: bytes | None) -> Iterator[dict[str, Any]]:
    if not data or len(data) <= MOST_INPUT_BYTES_IN_LINE:
        yield {"inputBase64": base64.b64encode(data).decode() if data else None}
        return
    with tempfile.NamedTemporaryFile(prefix="novaboot-") as file:
        file.write(data)
        file.flush()
        yield {"input": {"file": file.name}}


class Board:
    """It stays valid from test to test, although the lab may put another board behind it."""

    def __init__(self, claim: Callable[[bool], object]) -> None:
        """`claim` readies the board for the test that is running, unless that has been done.

        Its argument says whether the system must be booted for that.
        """
        self._claim = claim
        self._novaboot: Novaboot | None = None
        self._number = 0
        self.console = Console(self)
        self.uboot = Bootloader(self)
        #: The script's system runs and is healthy, so the next test needs no boot.
        self.is_fresh = False
        #: The lab has failed, so the next test needs another turn.
        self.is_lost = False
        #: The failures of this test's calls. A system that is down gives the same one again.
        self.told: set[str] = set()

    def attach(self, novaboot: Novaboot, number: int) -> None:
        self._novaboot = novaboot
        self._number = number
        self.is_fresh = self.is_lost = False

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
        self._leave_system("boot", shell=shell)
        self.is_fresh = True

    def reboot(
        self, command: str | None = None, *, installed: bool = False, shell: bool = True
    ) -> None:
        """Boots the same files again, or with `installed` lets the board boot by itself."""
        __tracebackhide__ = True
        self._leave_system("reboot", command=command, installed=installed, shell=shell)
        self.is_fresh = not installed

    def reset(self) -> None:
        self._leave_system("reset")

    def power_on(self) -> None:
        self.call("powerOn")

    def power_off(self) -> None:
        self._leave_system("powerOff")

    @overload
    def run(
        self,
        command: str | Sequence[str],
        *,
        input: str | bytes | None = None,
        timeout: float | None = None,
        check: bool = True,
        text: Literal[True] = True,
    ) -> CompletedProcess[str]: ...

    @overload
    def run(
        self,
        command: str | Sequence[str],
        *,
        input: str | bytes | None = None,
        timeout: float | None = None,
        check: bool = True,
        text: Literal[False],
    ) -> CompletedProcess[bytes]: ...

    def run(
        self,
        command: str | Sequence[str],
        *,
        input: str | bytes | None = None,
        timeout: float | None = None,
        check: bool = True,
        text: bool = True,
    ) -> CompletedProcess[Any]:
        """Like `subprocess.run`. A string is an sh command, and a list is quoted for sh."""
        __tracebackhide__ = True
        data = input.encode() if isinstance(input, str) else input
        with _input_fields(data) as input_fields:
            result = self.call(
                "run",
                command=_command_line(command),
                timeout=_milliseconds(timeout),
                reject=check,
                encoding=None if text else "raw",
                **input_fields,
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
        self._claim(method not in FOR_BOOTLOADER)
        assert self._novaboot is not None
        try:
            return self._novaboot.call(method, board=self._number, **fields)
        except BoardError as error:
            self.told.add(error.message)
            self.is_lost = self.is_lost or isinstance(error, LabFault)
            self.is_fresh = self.is_fresh and error.status != BOOT_FAILED
            raise
        except (TypeError, ValueError):
            # JSON cannot hold an argument, so nothing was sent.
            raise
        except BaseException:
            self.is_lost = self.is_lost or method not in CANCELLABLE
            raise

    def _leave_system(self, method: str, **fields: Any) -> Any:
        __tracebackhide__ = True
        self._claim(method not in FOR_BOOTLOADER)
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

    def run(self, command: str, *, timeout: float | None = None) -> str:
        """Brings the board to its bootloader's prompt, and returns the command's answer."""
        __tracebackhide__ = True
        limit = _milliseconds(timeout)
        return str(self._board._leave_system("uboot", command=command, timeout=limit))


class UBoot:
    """The bootloader's prompt, for a test that needs no Linux."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self.console = board.console

    def run(
        self,
        command: str | Sequence[str],
        *,
        timeout: float | None = None,
        check: bool = True,
        text: bool = True,
    ) -> CompletedProcess[Any]:
        """Like `Board.run`, but a list is quoted for the bootloader. All output is `stdout`."""
        __tracebackhide__ = True
        result = self._board._leave_system(
            "ubootExec",
            command=command if isinstance(command, str) else [str(word) for word in command],
            timeout=_milliseconds(timeout),
            reject=check,
            encoding=None if text else "raw",
        )
        return _completed(result)

    def reset(self) -> None:
        """Resets the board. The next command finds the bootloader as it starts."""
        __tracebackhide__ = True
        self._board.reset()


class BackgroundCommand:
    def __init__(self, board: Board, number: int) -> None:
        self._board = board
        self._number = number

    def wait(
        self, *, timeout: float | None = None, check: bool = True, text: bool = True
    ) -> CompletedProcess[Any]:
        __tracebackhide__ = True
        result = self._board.call(
            "wait",
            job=self._number,
            timeout=_milliseconds(timeout),
            reject=check,
            encoding=None if text else "raw",
        )
        return _completed(result)

    def kill(self) -> None:
        self._board.call("kill", job=self._number)
