"""The options, fixtures and reports that pytest gets."""

from __future__ import annotations

import contextlib
import os
import shlex
from collections.abc import Callable, Generator
from typing import Any

import pytest

from .board import Board, UBoot
from .errors import BoardError, LabFault
from .turn import Turn

TURN = pytest.StashKey[Turn]()


def pytest_addoption(parser: pytest.Parser) -> None:
    summary = "novaboot's command line for the board, such as 'linux --ssh=lab@server'"
    group = parser.getgroup("novaboot")
    group.addoption("--novaboot", metavar="ARGUMENTS", help=summary)
    group.addoption(
        "--novaboot-program",
        metavar="PATH",
        default=os.environ.get("NOVABOOT_PROGRAM", "novaboot"),
        help="the novaboot program, if it is not on the PATH",
    )
    parser.addini("novaboot", summary)


def pytest_configure(config: pytest.Config) -> None:
    # With pytest-xdist, each worker is a process with a configuration, and so a turn, of its own.
    is_verbose = config.getoption("capture") == "no"
    turn = config.stash[TURN] = Turn(config.getoption("novaboot_program"), is_verbose)
    config.add_cleanup(turn.close)


def _arguments(config: pytest.Config, more: str = "") -> list[str]:
    given = config.getoption("novaboot") or config.getini("novaboot")
    if not given and not more:
        pytest.fail("this test needs a board; add --novaboot='SCRIPT OPTION...'", pytrace=False)
    words = shlex.split(given) + shlex.split(more)
    # One of pytest-xdist's workers would empty the log of another.
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    return [
        f"{word}.{worker}" if worker and (word.startswith("--log=") or before == "--log") else word
        for before, word in zip(["", *words], words)
    ]


@pytest.fixture(scope="session")
def _novaboot_board(pytestconfig: pytest.Config) -> Board:
    """Its name shows that a test's `board` is ours, and no other fixture of that name."""
    return pytestconfig.stash[TURN].boards_for([_arguments(pytestconfig)])[0]


@pytest.fixture(scope="session")
def board(_novaboot_board: Board) -> Board:
    """The booted board. It is booted again only after a test has crashed or left its system."""
    return _novaboot_board


@pytest.fixture(scope="session")
def _novaboot_uboot(pytestconfig: pytest.Config) -> UBoot:
    return UBoot(pytestconfig.stash[TURN].boards_for([_arguments(pytestconfig)])[0])


@pytest.fixture(scope="session")
def uboot(_novaboot_uboot: UBoot) -> UBoot:
    """The same board at its bootloader's prompt. No Linux is booted for it."""
    return _novaboot_uboot


@pytest.fixture(scope="session")
def boards(pytestconfig: pytest.Config) -> Callable[..., list[Board]]:
    """Gives several booted boards: `boards(2)`, or `boards("--tag=server", "--tag=client")`."""

    def take(*wanted: int | str) -> list[Board]:
        __tracebackhide__ = True
        extras = [
            more for one in wanted for more in ([""] * one if isinstance(one, int) else [one])
        ]
        return pytestconfig.stash[TURN].use([_arguments(pytestconfig, more) for more in extras])

    return take


def pytest_runtest_setup(item: pytest.Item) -> None:
    """Runs before the test's fixtures, whatever their scopes."""
    __tracebackhide__ = True
    names = getattr(item, "fixturenames", ())
    needs_system = "_novaboot_board" in names
    if needs_system or "_novaboot_uboot" in names:
        item.config.stash[TURN].use([_arguments(item.config)], needs_system)


@pytest.hookimpl(trylast=True)
def pytest_runtest_call(item: pytest.Item) -> None:
    """Runs after a test that has passed, and fails it if its kernel has reported a fault."""
    __tracebackhide__ = True
    item.config.stash[TURN].check_kernels()


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown(item: pytest.Item, nextitem: pytest.Item | None) -> None:
    """Runs after the fixtures' teardowns."""
    __tracebackhide__ = True
    turn = item.config.stash[TURN]
    turn.check_kernels()
    if nextitem is None:
        turn.give_back()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, Any, None]:
    report: pytest.TestReport = (yield).get_result()
    turn = item.config.stash[TURN]
    if call.when == "teardown" and report.failed:
        # The check may have been skipped, and the next test must not get the blame.
        with contextlib.suppress(BoardError):
            turn.check_kernels()
    for one in (one for one in turn.in_use if not one.is_lost):
        with contextlib.suppress(BoardError):
            text = one.call("take")
            if text and report.failed:
                report.sections.append((f"Console of {one.name}", text))
    if call.when == "call" and report.failed and call.excinfo:
        # pytest counts a failure outside the call as an error, in its summary and in JUnit.
        if call.excinfo.errisinstance(LabFault):
            report.when = "setup"
    turn.is_tearing_down = call.when == "call" or (call.when == "setup" and not report.passed)
    if call.when == "teardown":
        turn.in_use = []
