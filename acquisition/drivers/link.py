"""Bytes to and from an instrument: a serial port, or a TCP or UDP socket."""

import contextlib
import ipaddress
import select
import socket
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

import serial
from pydantic import Field

from ...records.base.errors import IcetankError
from ...records.base.validation import Settings, checked

_WAIT = 0.02
_CONNECT = 2.0


def host_and_port(address: str) -> tuple[str, int]:
    """Parse "host:port", with or without a scheme. There is no default for either part."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.hostname and parts.port:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise IcetankError(f'"{address}" needs a host and a port, written HOST:PORT.')


def _port(text: Any) -> str:
    port = str(text)
    if "://" in port:
        if not port.startswith(("tcp://", "udp://")):
            raise IcetankError("write a serial port's name, tcp://HOST:PORT or udp://HOST:PORT.")
        host_and_port(port)
    return port


def _interface(text: Any) -> str:
    try:
        return str(ipaddress.IPv4Address(str(text)))
    except ValueError:
        raise IcetankError("write this computer's address on the ship's network.") from None


def _host(text: Any) -> Any:
    if "/" in str(text) or str(text).count(":") == 1:
        raise IcetankError("write only the name or the address here, and the port as `port`.")
    return text


Host = Annotated[str, checked(_host), Field(min_length=1)]
NetworkPort = Annotated[int, Field(gt=0, lt=65536)]


class PortOptions(Settings):
    port: Annotated[str, checked(_port), Field(min_length=1)]
    baudrate: int = Field(default=9600, gt=0)
    bytesize: Literal[7, 8] = 8
    parity: Literal["N", "E", "O"] = "N"
    stopbits: Literal[1, 2] = 1

    @property
    def line_settings(self) -> dict[str, Any]:
        return self.model_dump(include={"baudrate", "bytesize", "parity", "stopbits"})


class ListeningOptions(PortOptions):
    """The port of an instrument that sends unasked, and may do so to a multicast group."""

    interface: Annotated[str, checked(_interface)] | None = Field(
        default=None, description="for multicast: this computer's address"
    )


class Link(ABC):
    @abstractmethod
    def receive(self) -> bytes:
        """The bytes that have arrived. If none arrive within a short wait, the result is empty."""

    @abstractmethod
    def waiting(self) -> bytes:
        """The bytes that have already arrived, with no wait."""

    @abstractmethod
    def send(self, data: bytes) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class _SerialLink(Link):
    def __init__(self, options: PortOptions) -> None:
        self._port = serial.Serial(
            options.port, timeout=_WAIT, write_timeout=1, exclusive=True, **options.line_settings
        )
        # Windows buffers only 4 kB by default, which a fast amplifier fills in a tenth of a second.
        if enlarge := getattr(self._port, "set_buffer_size", None):
            enlarge(rx_size=1 << 20)

    def receive(self) -> bytes:
        first = self._port.read(1)
        return first and first + self.waiting()

    def waiting(self) -> bytes:
        return self._port.read(self._port.in_waiting)

    def send(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


class _SocketLink(Link):
    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)

    def receive(self) -> bytes:
        # Reading comes before waiting, so that each datagram of a backlog costs one system call.
        if data := self.waiting():
            return data
        return self.waiting() if select.select([self._socket], [], [], _WAIT)[0] else b""

    def waiting(self) -> bytes:
        try:
            data = self._socket.recv(1 << 16)
        except BlockingIOError:
            return b""
        if not data and self._socket.type == socket.SOCK_STREAM:
            raise IcetankError("the other end closed the connection")
        return data

    def send(self, data: bytes) -> None:
        """Requests are short, so this fails only if the other end has long stopped reading."""
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


def datagram_link(host: str, port: int) -> Link:
    """A UDP link that is connected to one instrument only."""
    with _datagram_socket(host, port) as (connection, address):
        connection.connect(address)
    return _SocketLink(connection)


def _listening_link(host: str, port: int, interface: str | None) -> Link:
    """A UDP link that listens on a local address or to a multicast group."""
    with _datagram_socket(host, port) as (connection, address):
        # A chart program on the same computer usually listens on the same port.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if sys.platform == "darwin":
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        if not ipaddress.ip_address(address[0]).is_multicast:
            connection.bind(address)
        else:
            # Windows cannot bind to a group's address.
            connection.bind(("", port) if sys.platform == "win32" else address)
            membership = socket.inet_aton(address[0]) + socket.inet_aton(interface or "0.0.0.0")
            connection.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
    return _SocketLink(connection)


@contextlib.contextmanager
def _datagram_socket(host: str, port: int) -> Iterator[tuple[socket.socket, Any]]:
    """A UDP socket and the resolved address. The socket is closed only if setting it up fails."""
    family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
    connection = socket.socket(family, kind)
    try:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        yield connection, address
    except OSError:
        connection.close()
        raise


def stream_link(host: str, port: int) -> Link:
    """A TCP link."""
    try:
        connection = socket.create_connection((host, port), _CONNECT)
    except OSError as error:
        raise cannot_open(f"tcp://{host}:{port}", error) from None
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return _SocketLink(connection)


def cannot_open(port: str, error: Exception) -> IcetankError:
    reason = getattr(error, "strerror", None) or str(error) or "no answer"
    if isinstance(error, ConnectionRefusedError):
        reason = "nothing listens there"
    remedy = (
        "Check the address, the cable and the power"
        if "://" in port
        else "Check the cable, and that no other program has it; `icetank devices` lists the ports"
    )
    return IcetankError(f"{port} cannot be opened ({reason}). {remedy}")


def open_link(options: PortOptions) -> Link:
    try:
        if options.port.startswith("udp://"):
            interface = options.interface if isinstance(options, ListeningOptions) else None
            return _listening_link(*host_and_port(options.port), interface)
        if options.port.startswith("tcp://"):
            return stream_link(*host_and_port(options.port))
        return _SerialLink(options)
    except (OSError, ValueError) as error:
        raise cannot_open(options.port, error) from None


def discard_waiting(link: Link) -> None:
    """Discard the bytes that arrived between opening and starting, as their times are not known."""
    for _ in range(100):
        if len(link.receive()) < 1024:
            return
