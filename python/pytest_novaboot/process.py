"""The novaboot program, spoken to in JSON lines."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import subprocess
import threading
from typing import Any

from .errors import LOCAL_FAULT, LabFault, error_from

CLOSING_SECONDS = 30


class Novaboot:
    def __init__(self, program: str) -> None:
        try:
            self._process = subprocess.Popen(
                [program, "--json-lines"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
        except OSError as error:
            advice = "install novaboot, or name it with --novaboot-program"
            message = f"cannot run {program}: {error.strerror}; {advice}"
            raise LabFault(message, LOCAL_FAULT) from None
        self._ids = itertools.count(1)
        self._unread = bytearray()
        self._answers: dict[int, dict[str, Any]] = {}
        self._writing = threading.Lock()
        self._arrival = threading.Condition()
        self._is_reading = False

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def call(self, method: str, **fields: Any) -> Any:
        """Threads may call at once, as when each drives a board of its own."""
        __tracebackhide__ = True
        request = {name: value for name, value in fields.items() if value is not None}
        own_id = next(self._ids)
        line = json.dumps({"id": own_id, "method": method, **request}, allow_nan=False)
        try:
            self._send(line)
            answer = self._answer_to(own_id)
        except BaseException:
            # A signal's handler has raised, as pytest-timeout's does, perhaps in mid-line.
            self._send("\n" + json.dumps({"method": "cancel", "request": own_id}))
            raise
        if "error" in answer:
            raise error_from(answer["error"], request)
        return answer["result"]

    def close(self) -> None:
        """The end of its input makes novaboot give all boards back."""
        try:
            self._process.communicate(timeout=CLOSING_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _send(self, line: str) -> None:
        assert self._process.stdin is not None
        with self._writing, contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(f"{line}\n".encode())
            self._process.stdin.flush()

    def _answer_to(self, own_id: int) -> dict[str, Any]:
        """One waiting thread reads for all, so that a lone caller pays for no thread switch."""
        while True:
            with self._arrival:
                self._arrival.wait_for(lambda: own_id in self._answers or not self._is_reading)
                if own_id in self._answers:
                    return self._answers.pop(own_id)
                self._is_reading = True
            try:
                answer = self._read_answer()
                self._answers[answer["id"]] = answer
            finally:
                with self._arrival:
                    self._is_reading = False
                    self._arrival.notify_all()

    def _read_answer(self) -> dict[str, Any]:
        """A signal may interrupt it, so nothing is taken until the answer is whole."""
        searched = 0
        while (end := self._unread.find(b"\n", searched)) < 0:
            searched = len(self._unread)
            self._read_more()
        answer: dict[str, Any] = json.loads(self._unread[:end])
        end += 1
        fields = answer.get("error") or answer["result"]
        if isinstance(fields, dict) and "stdoutBytes" in fields:
            for stream in ("stdout", "stderr"):
                start = end
                end += fields[f"{stream}Bytes"]
                while len(self._unread) < end:
                    self._read_more()
                fields[stream] = bytes(memoryview(self._unread)[start:end])
        del self._unread[:end]
        return answer

    def _read_more(self) -> None:
        assert self._process.stdout is not None
        length = len(self._unread)
        # Inside one built-in call, no signal's handler can come between reading and keeping.
        chunks = map(os.read, [self._process.stdout.fileno()], [1 << 16])
        list(map(self._unread.extend, chunks))
        if len(self._unread) == length:
            status = self._process.wait()
            raise LabFault(f"novaboot has ended with status {status}", LOCAL_FAULT)
