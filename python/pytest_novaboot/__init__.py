"""A pytest plugin that gives tests a booted board. See docs/pytest.md in novaboot."""

from .board import BackgroundCommand, Board, Match, UBoot
from .errors import BoardError, BoardTimeout, CommandFailed, LabFault

pytest_plugins = ["pytest_novaboot.plugin"]

__all__ = [
    "BackgroundCommand",
    "Board",
    "BoardError",
    "BoardTimeout",
    "CommandFailed",
    "LabFault",
    "Match",
    "UBoot",
]
