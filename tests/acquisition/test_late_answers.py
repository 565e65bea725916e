"""However late a polled instrument answers, the answer is never taken for that to a later request.

The instruments here run on a made-up clock, so that long delays take no time.
"""

import struct
from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from icetank.acquisition.drivers import ascii, modbus_line, polling
from icetank.acquisition.drivers.modbus_line import NoAnswerError, Request, RtuLine, TcpLine
from icetank.hardware_sims.instruments.modbus import _with_crc
from icetank.records.device import DeviceSetup
from icetank.records.schema.rig import RigDevice

TIMEOUT = 0.1


class Instrument:
    """Answers each request in turn after the next of `delays`, where None is a lost request."""

    def __init__(self, delays, answer):
        self.now, self.requests = 1000.0, 0
        self._delays, self._answer, self._queue = iter(delays), answer, []

    def perf_counter(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def send(self, data):
        self.requests += 1
        if (delay := next(self._delays, 0.005)) is not None:
            self._queue.append((self.now + delay, self._answer(data, self.requests)))

    def waiting(self):
        data = b""
        while self._queue and self._queue[0][0] <= self.now:
            data += self._queue.pop(0)[1]
        return data

    def receive(self):
        self.now += 0.01
        return self.waiting()


def registers(question, number):
    """Every register holds the number of the request that is answered."""
    unit, function, _, count = struct.unpack(">BBHH", question)
    return bytes([unit, function, 2 * count]) + struct.pack(">H", number) * count


def rtu_answer(request, number):
    return _with_crc(registers(request[:6], number))


def rtu_answer_refusing_other_lengths(request, number):
    return rtu_answer(request, number) if request[5] <= 2 else _with_crc(b"\x01\x83\x02")


def tcp_answer(request, number):
    body = registers(request[6:], number)
    return request[:4] + struct.pack(">H", len(body)) + body


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        (lambda: RtuLine(TIMEOUT, 0), rtu_answer),
        (lambda: RtuLine(TIMEOUT, 0), rtu_answer_refusing_other_lengths),
        (lambda: TcpLine(TIMEOUT), tcp_answer),
    ],
    ids=["rtu", "rtu refusing", "tcp"],
)
@given(st.lists(st.sampled_from([0.005, 0.005, 0.13, 0.21, 0.6, 3.0, None]), max_size=25))
def test_modbus_values_belong_to_their_own_request_and_come_again(line, answer, delays):
    instrument, line, answered = Instrument(delays, answer), line(), []
    line.use(instrument)
    requests = [
        Request(1, "holding", address, count) for address, count in [(7, 2), (9, 2), (6, 1)]
    ]
    with mock.patch.object(modbus_line, "time", instrument):
        for request in requests * 45:
            try:
                assert line.read(request) == [instrument.requests] * request.count
                answered.append(True)
            except NoAnswerError:
                answered.append(False)
    assert all(answered[-6:])


@given(st.lists(st.sampled_from([0.005, 0.005, 0.13, 0.21, 0.6, 0.9, None]), max_size=25))
def test_polled_lines_belong_to_their_own_poll_and_come_again(delays):
    instrument = Instrument(delays, lambda _, number: b"%d\r\n" % number)
    entry = {"port": "COM1", "rate": 20, "poll": "?", "timeout": TIMEOUT}
    entry = RigDevice(name="gauge", driver="ascii", channel=[{"name": "a", "unit": "N"}], **entry)
    device = ascii.AsciiInstrument(DeviceSetup(entry, SimpleNamespace(folder=mock.MagicMock())))
    with (
        mock.patch.object(ascii, "time", instrument),
        mock.patch.object(polling, "time", instrument),
        mock.patch.object(ascii, "open_link", lambda _: instrument),
    ):
        device.open()
        device.start()
        for _ in range(600):
            readings = device.read()
            assert [reading.value for reading in readings] in ([], [instrument.requests])
    assert readings
