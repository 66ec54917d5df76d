"""The boards that this pytest process has. They are kept from one test to the next."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

from .board import Board
from .errors import USAGE, BoardError
from .process import Novaboot


class Turn:
    def __init__(self, program: str, is_verbose: bool) -> None:
        self._program = program
        self._is_verbose = is_verbose
        self._novaboot: Novaboot | None = None
        self._asked: Sequence[Sequence[str]] = []
        self._boards: list[Board] = []
        #: The boards of the test that is running.
        self.in_use: list[Board] = []

    def use(self, asked: Sequence[Sequence[str]]) -> list[Board]:
        """Returns a booted board for each command line."""
        __tracebackhide__ = True
        if self.in_use and asked != self._asked:
            # Waiting for more boards while holding some could deadlock with another job.
            raise BoardError(
                "a test gets its boards at once: use board, or call boards once", USAGE
            )
        if asked != self._asked or not all(map(self._is_ours, self._boards)):
            self._open(asked)
        self.in_use = self._boards
        for board in self._boards:
            if not board.is_fresh or not self._is_healthy(board):
                board.boot()
        return list(self._boards)

    def close(self) -> None:
        novaboot, self._novaboot = self._novaboot, None
        self._asked, self._boards, self.in_use = [], [], []
        if novaboot:
            novaboot.close()

    def _open(self, asked: Sequence[Sequence[str]]) -> None:
        __tracebackhide__ = True
        self.close()
        novaboot = self._novaboot = Novaboot(self._program)
        options = [{"args": list(words), "output": self._is_verbose} for words in asked]
        self._boards = [Board(novaboot, number) for number in novaboot.call("open", boards=options)]
        self._asked = asked

    @staticmethod
    def _is_ours(board: Board) -> bool:
        with contextlib.suppress(BoardError):
            return not board.is_lost and board.state != "lost"
        return False

    @staticmethod
    def _is_healthy(board: Board) -> bool:
        """The last test may have failed before its kernel was checked, or have hung the board."""
        try:
            board.check_kernel()
        except BoardError:
            return False
        return True
