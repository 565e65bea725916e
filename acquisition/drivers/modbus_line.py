"""Modbus requests and their answers, paired so that a late answer is never taken for the next.

pymodbus builds and decodes the frames. Its own RTU client is not used, because that takes the first
frame from the right unit as the answer, whichever request it belongs to.
"""

import contextlib
import itertools
import logging
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from .link import Link

# pymodbus logs every bad frame, but the recorder already reports them.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

# A request is given up for good after this time [s], or after ten timeouts if that is longer.
_LONGEST_DELAY = 10.0
_REQUESTS = {"holding": ReadHoldingRegistersRequest, "input": ReadInputRegistersRequest}


class NoAnswerError(Exception):
    pass


class RefusedError(Exception):
    pass


@dataclass(frozen=True)
class Request:
    unit: int
    table: Literal["holding", "input"]
    address: int
    count: int


@dataclass(frozen=True, eq=False)
class _Sent:
    request: Request
    transaction: int
    time: float


class ModbusLine(ABC):
    """Asks one question at a time, and remembers the questions that are still unanswered."""

    def __init__(self, framer: FramerBase, timeout: float) -> None:
        self._framer, self._timeout = framer, timeout
        self._unanswered: list[_Sent] = []
        self._transaction = self._late_answers = 0
        self._buffer = b""
        self._counts: set[int] = set()  # the numbers of registers that channels ask for
        # The middle between the last request and its answer, as a `time.perf_counter()`.
        self.time_of_answer = 0.0

    def use(self, link: Link) -> None:
        """Go on over a new link. A serial server may deliver an old answer over that one too."""
        self._link, self._buffer = link, b""

    def take_late_answers(self) -> int:
        count, self._late_answers = self._late_answers, 0
        return count

    def read(self, request: Request) -> list[int]:
        self._counts.add(request.count)
        self._take_waiting()
        self._prepare(request)
        answer = self._exchange(request)
        if answer.isError():
            raise RefusedError(
                f"unit {request.unit} refused address {request.address} with code "
                f"{answer.exception_code}. Check the map; on the wire, register 40001 is address 0"
            )
        if len(answer.registers) != request.count:
            raise NoAnswerError
        return list(answer.registers)

    @abstractmethod
    def _prepare(self, request: Request) -> None:
        """Make sure that the answer to `request` can be told from every earlier one."""

    @abstractmethod
    def _settle(self, answer: ModbusPDU) -> _Sent | None:
        """Find the request that `answer` belongs to, and forget those that are over."""

    def _take_waiting(self) -> None:
        oldest = time.perf_counter() - max(_LONGEST_DELAY, 10 * self._timeout)
        self._unanswered = [sent for sent in self._unanswered if sent.time > oldest]
        self._find_answer(self._link.waiting(), None)

    def _exchange(self, request: Request) -> ModbusPDU:
        self._transaction = self._transaction % 0xFFFF + 1
        message = _REQUESTS[request.table](
            address=request.address,
            count=request.count,
            dev_id=request.unit,
            transaction_id=self._transaction,
        )
        self._unanswered.append(sent := _Sent(request, self._transaction, time.perf_counter()))
        self._link.send(self._framer.buildFrame(message))
        while True:
            # The line is looked at once more after the timeout, in case this computer was busy.
            overdue = time.perf_counter() - sent.time > self._timeout
            data = self._link.waiting() if overdue else self._link.receive()
            if (answer := self._find_answer(data, sent)) is not None:
                self.time_of_answer = (sent.time + time.perf_counter()) / 2
                return answer
            if overdue:
                raise NoAnswerError

    def _find_answer(self, data: bytes, awaited: _Sent | None) -> ModbusPDU | None:
        """Decode the frames that `data` completes, and return the answer to `awaited`."""
        self._buffer += data
        found = None
        while data and self._buffer:
            try:
                used, answer = self._framer.handleFrame(self._buffer, 0, 0)
            except ModbusException:
                used, answer = len(self._buffer), None
            self._buffer = self._buffer[used:]
            if answer is None:
                break
            if (sent := self._settle(answer)) is not None and sent is awaited:
                found = answer
            elif sent is not None and sent.request.count in self._counts and not answer.isError():
                self._late_answers += 1
        return found


class TcpLine(ModbusLine):
    """Modbus TCP, in which each answer repeats the number of its request."""

    def __init__(self, timeout: float) -> None:
        super().__init__(FramerSocket(DecodePDU(False)), timeout)

    def _prepare(self, request: Request) -> None:
        """The transaction's number is enough."""

    def _settle(self, answer: ModbusPDU) -> _Sent | None:
        sent = next((s for s in self._unanswered if s.transaction == answer.transaction_id), None)
        if sent:
            self._unanswered.remove(sent)
        return sent


class RtuLine(ModbusLine):
    """Modbus RTU, in which an answer shows only its unit, its function and its length.

    A unit answers in order. If an earlier request that looks the same is unanswered, the unit is
    first asked for a number of registers that no channel uses. Once that is answered, the earlier
    request never will be. `pause` is the silence [s] that must come before a frame.
    """

    def __init__(self, timeout: float, pause: float) -> None:
        super().__init__(FramerRTU(DecodePDU(False)), timeout)
        self._pause = pause

    def _prepare(self, request: Request) -> None:
        if self._is_ambiguous(request):
            count = next(n for n in itertools.count(1) if n not in self._counts)
            with contextlib.suppress(NoAnswerError):
                self._exchange(replace(request, count=count))
        if self._is_ambiguous(request):
            raise NoAnswerError

    def _is_ambiguous(self, request: Request) -> bool:
        alike = replace(request, address=0)
        return any(replace(sent.request, address=0) == alike for sent in self._unanswered)

    def _exchange(self, request: Request) -> ModbusPDU:
        # A unit that is still sending would not hear the request.
        deadline = time.perf_counter() + self._timeout
        while self._buffer and time.perf_counter() < deadline and (data := self._link.receive()):
            self._find_answer(data, None)
        self._buffer = b""
        time.sleep(self._pause)
        return super()._exchange(request)

    def _settle(self, answer: ModbusPDU) -> _Sent | None:
        of_unit = [sent for sent in self._unanswered if sent.request.unit == answer.dev_id]
        for place, sent in enumerate(of_unit):
            function = _REQUESTS[sent.request.table].function_code
            same_length = answer.isError() or len(answer.registers) == sent.request.count
            if answer.function_code & 0x7F == function and same_length:
                self._unanswered = [s for s in self._unanswered if s not in of_unit[: place + 1]]
                return sent
        return None
