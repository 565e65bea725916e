"""A controller's variables over OPC UA. They are only read, never written."""

import asyncio
import contextlib
import logging
import math
import os
import time
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ...records.base.errors import IcetankError
from ...records.base.extras import import_extra
from ...records.base.validation import Rate, Settings, Unit, Wait, checked
from ...records.device import Device, DeviceSetup, Input, Reading, Stream
from .link import cannot_open, host_and_port
from .own_loop import OwnLoop
from .polling import PollTimer

# asyncua logs every lost connection, but the recorder already reports them.
logging.getLogger("asyncua").setLevel(logging.CRITICAL)

_CONNECTING_TIME = 5.0
# A controller allows only a few sessions, so one that a killed recorder left must end soon [ms].
_SESSION_TIMEOUT = 30_000


def _address(text: Any) -> str:
    if not str(text).startswith("opc.tcp://") or "@" in str(text):
        raise IcetankError("write it as opc.tcp://HOST:PORT, with no user name or password.")
    host_and_port(str(text))
    return str(text)


class _Options(Settings):
    address: Annotated[str, checked(_address)]
    rate: Rate = 10.0
    timeout: Annotated[Wait, Field(gt=0)] = 1.0
    username: str | None = Field(default=None, description="anonymous")
    # The rig is stored in every run file, so it must never hold the password itself.
    password_variable: str | None = Field(default=None, description="an environment variable")
    certificate: str | None = Field(default=None, description="no encryption")
    private_key: str | None = None
    server_certificate: str | None = None

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        if bool(self.username) != bool(self.password_variable):
            raise ValueError("give both username and password_variable, or neither.")
        if len({not f for f in (self.certificate, self.private_key, self.server_certificate)}) > 1:
            raise ValueError(
                "give all of certificate, private_key and server_certificate, or none."
            )
        return self


class _Channel(Settings):
    node: str = Field(min_length=1)
    unit: Unit
    scale: float = 1.0
    index: int | None = Field(default=None, ge=0, description="for an array, from 0")


class OpcUa(Device):
    Options, ChannelOptions = _Options, _Channel

    def __init__(self, setup: DeviceSetup) -> None:
        super().__init__(setup)
        self._options = setup.options(_Options)
        self._channels = setup.channel_options(_Channel)
        self._asyncua = import_extra("asyncua", extra="opcua", place=setup.place, purpose="OPC UA")
        ua = self._asyncua.ua
        self._request = ua.ReadParameters()
        for entry, channel in zip(setup.entry.channel, self._channels, strict=True):
            try:
                node = ua.NodeId.from_string(channel.node)
            except ua.UaError:
                raise IcetankError(
                    f'{setup.place}, channel "{entry.name}": "{channel.node}" is not a node. Write '
                    "it as ns=3;s=Carriage.Speed or ns=4;i=12."
                ) from None
            self._request.NodesToRead.append(ua.ReadValueId(node, ua.AttributeIds.Value))
        self._loop: OwnLoop | None = None
        self._client: Any = None

    def open(self) -> Stream:
        self._loop = OwnLoop()
        with self._explaining_errors():
            self._loop.run(self._connect(), _CONNECTING_TIME)
        return Stream(self._options.rate, tuple(Input(c.unit) for c in self._channels), "stamped")

    async def _connect(self) -> None:
        options = self._options
        # The polls show whether the server is there, so asyncua need not watch it too.
        client = self._asyncua.Client(options.address, _CONNECTING_TIME, watchdog_intervall=3600)
        client.session_timeout, client.name = _SESSION_TIMEOUT, "icetank"
        if options.username and options.password_variable:
            if (password := os.environ.get(options.password_variable)) is None:
                raise IcetankError(
                    f"the environment variable {options.password_variable} is not set. Set it to "
                    "the password, and start icetank again"
                )
            client.set_user(options.username)
            client.set_password(password)
        if options.certificate:
            await self._encrypt(client)
        self._client = client
        await client.connect()

    async def _encrypt(self, client: Any) -> None:
        from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
        from cryptography import x509

        options, folder = self._options, self.setup.campaign.folder
        names = (options.certificate, options.private_key, options.server_certificate)
        ours, key, theirs = (str(folder / str(name)) for name in names)
        try:
            await client.set_security(
                SecurityPolicyBasic256Sha256, ours, key, server_certificate=theirs
            )
            # A server refuses a client whose name is not the one in its certificate.
            certificate = x509.load_der_x509_certificate(client.security_policy.host_certificate)
            other = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
            (client.application_uri,) = other.value.get_values_for_type(
                x509.UniformResourceIdentifier
            )
        except (OSError, ValueError, TypeError, x509.ExtensionNotFound) as error:
            raise IcetankError(
                f"its certificates cannot be read ({error}). Give .der or .pem files, a key with "
                "no password, and a certificate with one application URI"
            ) from None

    @contextlib.contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        address = self._options.address
        try:
            yield
        except TimeoutError:
            raise IcetankError(
                f"{address} does not answer in time. Check the cable, or raise `timeout`"
            ) from None
        except OSError as error:
            raise cannot_open(address, error) from None
        except self._asyncua.ua.UaError as error:
            raise IcetankError(
                f"{address} refused the connection ({error}). Check the user, the password and "
                "the certificates that the controller asks for"
            ) from None

    def start(self) -> None:
        self._timer = PollTimer(self._options.rate)

    def read(self) -> list[Reading]:
        assert self._loop is not None
        if not self._timer.wait():
            self._loop.run(asyncio.sleep(0), self._options.timeout)
            return []
        # One request holds all the variables, and its answer carries the request's number.
        asked = time.perf_counter()
        with self._explaining_errors():
            results = self._loop.run(
                self._client.uaclient.read(self._request), self._options.timeout
            )
        taken = (asked + time.perf_counter()) / 2
        pairs = zip(self._channels, results, strict=True)
        return [Reading(n, taken, self._value(*pair)) for n, pair in enumerate(pairs)]

    def _value(self, channel: _Channel, result: Any) -> float:
        """The variable's value, or NaN and a warning if it is not a good number."""
        value = result.Value.Value if result.Value else None
        is_array = isinstance(value, list)
        is_matrix = isinstance(value, list) and any(isinstance(row, list) for row in value)
        if isinstance(value, list) and channel.index is not None and channel.index < len(value):
            value = value[channel.index]
        if not result.StatusCode.is_good():
            problem = f"has the status {result.StatusCode.name}. Check the node and the controller"
        elif channel.index is not None and not is_array:
            problem = "is not an array. Remove `index`"
        elif is_matrix:
            problem = "is a matrix. Choose a node with one value, or with a plain array"
        elif isinstance(value, list):
            problem = f"is an array of {len(value)} values. Choose one with `index`, from 0"
        elif not isinstance(value, int | float) or not math.isfinite(value):
            problem = "is not a number. Choose another node"
        else:
            return channel.scale * value
        self.report("value-invalid", f"has no value for {channel.node}, which {problem}")
        return math.nan

    def close(self) -> None:
        loop, client, self._loop, self._client = self._loop, self._client, None, None
        if loop:
            with contextlib.closing(loop), contextlib.suppress(Exception):
                if client:
                    loop.run(client.disconnect(), 1.0)
