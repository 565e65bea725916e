"""Modbus RTU transmitters on one bus, each with its own register map."""

import logging
import math
import time
from typing import Literal

from pydantic import Field
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from ...records.base.errors import IcetankError
from ...records.base.validation import Rate, Seconds, Settings, Unit
from ...records.device import Device, DeviceSetup, Input, Reading, Stream
from .link import PortOptions, cannot_open, host_and_port
from .polling import PollTimer

# pymodbus logs every timeout, but the recorder already reports them.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_RETRY_DELAY = 0.5


class _Options(PortOptions):
    baudrate: int = 19200
    rate: Rate = 10.0
    timeout: Seconds = 0.1


class ModbusChannel(Settings):
    """One value in a transmitter's register map. Addresses count from 0: register 40008 is 7."""

    unit: Unit
    address: int = Field(ge=0, le=65535)
    type: Literal["int16", "uint16", "int32", "uint32", "float32"]
    device_id: int = Field(default=1, ge=1, le=247)
    table: Literal["holding", "input"] = "holding"
    word_order: Literal["big", "little"] = "big"
    scale: float = 1.0
    status_address: int | None = Field(default=None, ge=0, le=65535)
    invalid_mask: int = Field(default=0, ge=0)
    overload_mask: int = Field(default=0, ge=0)
    negative_mask: int = Field(default=0, ge=0)

    @property
    def width(self) -> int:
        return 1 if self.type.endswith("16") else 2

    def value(self, registers: list[int], status: int) -> float:
        kind = ModbusSerialClient.DATATYPE[self.type.upper()]
        number = ModbusSerialClient.convert_from_registers(registers, kind, self.word_order)
        assert isinstance(number, int | float)
        if status & self.invalid_mask or not math.isfinite(number):
            return math.nan
        return self.scale * (-number if status & self.negative_mask else number)


class _NoAnswerError(Exception):
    pass


class ModbusTransmitters(Device):
    Options, ChannelOptions = _Options, ModbusChannel

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        self._options = setup.options(_Options)
        self._channels = setup.channel_options(ModbusChannel)
        if self._options.port.startswith("udp://"):
            raise IcetankError(f"{setup.place}: Modbus RTU needs a serial or a tcp:// port.")
        for c in self._channels:
            if c.status_address is None and (c.invalid_mask or c.overload_mask or c.negative_mask):
                raise IcetankError(f"{setup.place}: a mask needs its status_address.")
        self._client: ModbusSerialClient | ModbusTcpClient | None = None

    def open(self) -> Stream:
        options = self._options
        if options.port.startswith("tcp://"):
            host, port = host_and_port(options.port)
            self._client = ModbusTcpClient(
                host, port=port, framer=FramerType.RTU, timeout=options.timeout, retries=0
            )
        else:
            self._client = ModbusSerialClient(
                options.port, timeout=options.timeout, retries=0, **options.line_settings
            )
        if not self._client.connect():
            raise cannot_open(options.port, "no connection")
        return Stream(options.rate, tuple(Input(c.unit) for c in self._channels), "stamped")

    def start(self) -> None:
        self._timer = PollTimer(self._options.rate)
        self._failures: dict[int, int] = {}
        self._skipped_until: dict[int, float] = {}

    def read(self) -> list[Reading]:
        if not self._timer.wait():
            return []
        readings, refusal = [], None
        for number, channel in enumerate(self._channels):
            unit = channel.device_id
            if (asked := time.perf_counter()) < self._skipped_until.get(unit, 0):
                continue
            try:
                registers, status = self._value_and_status(channel)
            except _NoAnswerError:
                self.rejected += 1
                self._failures[unit] = self._failures.get(unit, 0) + 1
                # Waiting on every round for a unit that does not answer would delay the others.
                if self._failures[unit] > 1:
                    self._skipped_until[unit] = time.perf_counter() + _RETRY_DELAY
            except IcetankError as error:
                refusal = error
            else:
                self._failures[unit] = 0
                timestamp, overload = (
                    (asked + time.perf_counter()) / 2,
                    status & channel.overload_mask,
                )
                readings.append(
                    Reading(number, timestamp, channel.value(registers, status), bool(overload))
                )
        if refusal and not readings:
            raise refusal
        return readings

    def _value_and_status(self, channel: ModbusChannel) -> tuple[list[int], int]:
        value, status = channel.address, channel.status_address
        if status is None:
            return self._registers(channel, value, channel.width), 0
        first, end = min(value, status), max(value + channel.width, status + 1)
        if end - first > 16:
            return self._registers(channel, value, channel.width), self._registers(
                channel, status, 1
            )[0]
        # The status holds the sign, so it is read in the same request as the value.
        both = self._registers(channel, first, end - first)
        return both[value - first :][: channel.width], both[status - first]

    def _registers(self, channel: ModbusChannel, address: int, count: int) -> list[int]:
        client = self._client
        assert client is not None
        read = (
            client.read_holding_registers
            if channel.table == "holding"
            else client.read_input_registers
        )
        try:
            answer = read(address, count=count, device_id=channel.device_id)
        except ConnectionException:
            raise cannot_open(self._options.port, "the connection was lost") from None
        except ModbusException:
            client.close()  # an answer that comes late must not be taken for the next one
            raise _NoAnswerError from None
        if answer.isError():
            raise IcetankError(
                f"unit {channel.device_id} refused address {address} with code "
                f"{answer.exception_code}. Check the map; on the wire, register 40001 is address 0"
            )
        if len(answer.registers) != count:
            raise _NoAnswerError
        return list(answer.registers)

    def close(self) -> None:
        client, self._client = self._client, None
        if client:
            client.close()
