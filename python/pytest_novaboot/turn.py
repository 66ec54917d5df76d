"""The boards that this pytest process has. They are kept from one test to the next."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Sequence

from .board import Board
from .errors import USAGE, BoardError, LabFault
from .process import Novaboot

#: After so many failures in a row to get a shell, more tests would only keep others waiting.
MOST_FAILED_STARTS = 2


class Group:
    """The boards for some command lines, which are taken together."""

    def __init__(
        self, asked: Sequence[Sequence[str]], claim: Callable[[Group, bool], object]
    ) -> None:
        self.asked = asked
        self.boards = [Board(lambda needs_system: claim(self, needs_system)) for _ in asked]
        self.failed_starts: list[BoardError] = []


class Turn:
    def __init__(self, program: str, is_verbose: bool) -> None:
        self._program = program
        self._is_verbose = is_verbose
        # One process serves all tests, since a second one would empty the first one's --log.
        self._novaboot: Novaboot | None = None
        self._groups: dict[str, Group] = {}
        self._held: list[Board] = []
        self._claiming = threading.RLock()
        #: The boards of the test that is running.
        self.in_use: list[Board] = []
        #: A fixture of a wider scope may now want other boards than the test had.
        self.is_tearing_down = False

    def boards_for(self, asked: Sequence[Sequence[str]]) -> list[Board]:
        """Returns a board for each command line. They are taken and booted at their first use."""
        return list(self._group_for(asked).boards)

    def use(self, asked: Sequence[Sequence[str]], needs_system: bool = True) -> list[Board]:
        """Returns a board for each command line, booted if the test needs that."""
        __tracebackhide__ = True
        self._claim(self._group_for(asked), needs_system)
        return self.boards_for(asked)

    def check_kernels(self) -> None:
        __tracebackhide__ = True
        self._for_each([one for one in self.in_use if not one.is_lost], self._check_kernel)

    def give_back(self) -> None:
        """Fails for what has happened to a board since it was last checked."""
        __tracebackhide__ = True
        boards = self.in_use = self._held
        try:
            self._for_each(boards, lambda board: board.call("close"))
        finally:
            self._held = self.in_use = []

    def close(self) -> None:
        if self._novaboot:
            self._novaboot.close()

    def _group_for(self, asked: Sequence[Sequence[str]]) -> Group:
        return self._groups.setdefault(repr(asked), Group(asked, self._claim))

    def _claim(self, group: Group, needs_system: bool) -> None:
        __tracebackhide__ = True
        with self._claiming:
            if self.in_use is group.boards:
                return
            if self.in_use and not self.is_tearing_down:
                # Waiting for more boards while holding some could deadlock with another job.
                raise BoardError(
                    "a test gets its boards at once: use board, or call boards once", USAGE
                )
            if len(group.failed_starts) >= MOST_FAILED_STARTS:
                last = group.failed_starts[-1]
                # A kernel that does not boot is no reason to refuse the bootloader's tests.
                if needs_system or isinstance(last, LabFault):
                    raise self._refusal(last)
            self.in_use = self._held
            if self._held is not group.boards or not all(map(self._is_ours, self._held)):
                self.give_back()
            self._start(group, needs_system)

    def _start(self, group: Group, needs_system: bool) -> None:
        __tracebackhide__ = True
        try:
            if not self._held:
                self._open(group)
            for board in group.boards:
                board.told.clear()
                if needs_system and not board.is_fresh:
                    self._boot(board)
            if needs_system:
                group.failed_starts.clear()
        except BoardError as error:
            group.failed_starts.append(error)
            if len(group.failed_starts) >= MOST_FAILED_STARTS:
                with contextlib.suppress(BoardError):
                    self.give_back()
            raise

    def _open(self, group: Group) -> None:
        __tracebackhide__ = True
        if not self._novaboot or self._novaboot.has_ended:
            self._novaboot = Novaboot(self._program)
        options = [{"args": list(words), "output": self._is_verbose} for words in group.asked]
        for board, number in zip(group.boards, self._novaboot.call("open", boards=options)):
            board.attach(self._novaboot, number)
        self._held = self.in_use = group.boards

    @staticmethod
    def _boot(board: Board) -> None:
        __tracebackhide__ = True
        # A boot from the prompt would keep whatever an earlier test has set there.
        if board.state == "bootloader":
            board.reset()
        board.boot()

    @staticmethod
    def _refusal(last: BoardError) -> BoardError:
        kind = LabFault if isinstance(last, LabFault) else BoardError
        count = f"{MOST_FAILED_STARTS} tries in a row"
        return kind(f"the board is given up, since {count} got no shell: {last}", last.status)

    @staticmethod
    def _for_each(boards: list[Board], work: Callable[[Board], object]) -> None:
        """Raises the first failure that the test has not had."""
        __tracebackhide__ = True
        failures = []
        for board in boards:
            told, was_lost = set(board.told), board.is_lost
            try:
                work(board)
            except BoardError as error:
                # Only the first telling has the fault's place at its end.
                if not was_lost and not any(one.startswith(error.message) for one in told):
                    failures.append(error)
        if failures:
            raise failures[0]

    @staticmethod
    def _is_ours(board: Board) -> bool:
        with contextlib.suppress(BoardError):
            return not board.is_lost and board.state != "lost"
        return False

    @staticmethod
    def _check_kernel(board: Board) -> None:
        __tracebackhide__ = True
        if board.is_fresh or board.state == "shell":
            try:
                board.check_kernel()
            except BoardError:
                board.is_fresh = False
                raise
