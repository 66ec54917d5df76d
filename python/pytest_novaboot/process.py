"""The novaboot program, spoken to in JSON lines."""

from __future__ import annotations

import contextlib
import json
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
        self._last_id = 0
        self._answers: dict[int, dict[str, Any]] = {}
        self._writing = threading.Lock()
        self._arrival = threading.Condition()
        self._is_reading = False

    def call(self, method: str, **fields: Any) -> Any:
        """Threads may call at once, as when each drives a board of its own."""
        __tracebackhide__ = True
        request = {name: value for name, value in fields.items() if value is not None}
        assert self._process.stdin is not None
        with self._writing, contextlib.suppress(BrokenPipeError):
            self._last_id = own_id = self._last_id + 1
            line = json.dumps({**request, "id": own_id, "method": method})
            self._process.stdin.write(f"{line}\n".encode())
            self._process.stdin.flush()
        answer = self._answer_to(own_id)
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
        assert self._process.stdout is not None
        line = self._process.stdout.readline()
        if not line:
            raise LabFault(f"novaboot has ended with status {self._process.wait()}", LOCAL_FAULT)
        answer: dict[str, Any] = json.loads(line)
        return answer
