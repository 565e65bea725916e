"""The drivers against servers that other people wrote."""

import math
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from pymodbus import FramerType
from pytest import approx
from rigs import record
from servers import HOST, event_loop, free_port, libmodbus_server, pymodbus_server
from support import ROOT, edit, write

from icetank.records import read_file

# A position of 12,345 mm, a speed of 0.25 m/s and a load of -7 N.
REGISTERS = list(struct.unpack(">8H", struct.pack(">ifd", 12345, 0.25, -7)))
MODBUS_CHANNELS = [
    'name = "position"\naddress = 0\ntype = "int32"\nunit = "mm"',
    'name = "speed"\naddress = 2\ntype = "float32"\nunit = "m/s"',
    'name = "load"\naddress = 4\ntype = "float64"\nunit = "N"\nzero = false',
]
EXPECTED = {"position": 12.345, "speed": 0.25, "load": -7}


def device(name, keys, channels):
    text = "".join(f"[[device.channel]]\n{channel}\n" for channel in channels)
    return f'[[device]]\nname = "{name}"\n{keys}\n{text}'


def use(folder, *devices):
    write(folder / "rig.toml", "format = 1\nzero_time = 0.5\n" + "".join(devices))


def assert_only_the_expected_values(data, least):
    for name, expected in EXPECTED.items():
        values = data.numbers(name)[np.isfinite(data.numbers(name))]
        assert len(values) >= least and values == approx(expected), name


def assert_a_gap_and_a_return(data, name):
    assert np.isnan(data.signal(name).between(1.6, 2).values).all()
    assert np.isfinite(data.signal(name).values[-3:]).all()
    assert any(event.kind == "gap" for event in data.run.events)


@pytest.mark.parametrize(
    ("framer", "keys", "unit"),
    [
        (FramerType.SOCKET, 'driver = "modbus-tcp"\nhost = "{}"\nport = {}', 0),
        (FramerType.SOCKET, 'driver = "modbus-tcp"\nhost = "{}"\nport = {}', 255),
        (FramerType.RTU, 'driver = "modbus-rtu"\nport = "tcp://{}:{}"', 3),
    ],
    ids=["tcp unit 0", "tcp unit 255", "rtu"],
)
def test_pymodbus_server_is_read_and_found_again_after_a_restart(simulated, framer, keys, unit):
    port, channels = free_port(), [f"{text}\ndevice_id = {unit}" for text in MODBUS_CHANNELS]
    use(simulated, device("plc", keys.format(HOST, port), channels))
    with event_loop() as run:
        servers = [run(pymodbus_server(port, REGISTERS, framer))]
        stop = (1, lambda _: run(servers[0].shutdown()))
        start = (2.2, lambda _: servers.append(run(pymodbus_server(port, REGISTERS, framer))))
        _, data, _ = record(simulated, 4.5, stop, start)
        run(servers[1].shutdown())
    assert_only_the_expected_values(data, 12)
    assert_a_gap_and_a_return(data, "position")


@pytest.mark.parametrize("serial", [True, False], ids=["rtu", "tcp"])
def test_libmodbus_with_late_answers_never_puts_a_value_in_another_channel(simulated, serial):
    with libmodbus_server(REGISTERS, serial=serial, delay=0.13) as port:
        keys = f'driver = "modbus-tcp"\nhost = "{HOST}"\nport = {port}\ntimeout = 0.1'
        keys = f'driver = "modbus-rtu"\nport = "{port}"' if serial else keys
        use(simulated, device("plc", keys + "\nrate = 40", MODBUS_CHANNELS))
        run, data, _ = record(simulated, 4)
    assert_only_the_expected_values(data, 40)
    assert any("after its timeout of 0.1 s" in warning for warning in run.warnings)


def test_an_address_that_libmodbus_refuses_is_named_and_stops_no_other(simulated):
    wrong = 'name = "wrong"\naddress = 40008\ntype = "int16"\nunit = "N"'
    with libmodbus_server(REGISTERS, serial=False, delay=0) as port:
        keys = f'driver = "modbus-tcp"\nhost = "{HOST}"\nport = {port}'
        use(simulated, device("plc", keys, [*MODBUS_CHANNELS, wrong]))
        run, data, _ = record(simulated, 2)
    assert_only_the_expected_values(data, 10)
    assert any("refused address 40008 with code 2" in finding.text for finding in run.checks)


OPCUA_CHANNELS = [
    'name = "position"\nnode = "ns=2;s=Carriage.Position"\nunit = "mm"',
    'name = "speed"\nnode = "ns=2;i=12"\nunit = "m/s"\nscale = 0.001',
    'name = "load"\nnode = "ns=2;s=Loads"\nindex = 1\nunit = "N"\nzero = false',
]


async def opcua_server(port, secure=None):
    """asyncua's server, not yet started. With `secure`, it demands encryption and a password."""
    from asyncua import Server, ua
    from asyncua.crypto.permission_rules import User, UserRole

    class Users:
        def get_user(self, _, username=None, password=None, certificate=None):
            return User(UserRole.User) if (username, password) == ("tank", "jää") else None

    server = Server(user_manager=Users() if secure else None)
    await server.init()
    server.set_endpoint(f"opc.tcp://{HOST}:{port}")
    policy = "Basic256Sha256_SignAndEncrypt" if secure else "NoSecurity"
    server.set_security_policy([ua.SecurityPolicyType[policy]])
    if secure:
        await server.load_certificate(secure / "server.der")
        await server.load_private_key(secure / "server.pem")
    await server.register_namespace("urn:carriage")
    values = {"s=Carriage.Position": 12345.0, "i=12": 250, "s=Loads": [1.0, -7.0], "s=Mode": "Auto"}
    for node, value in values.items():
        await server.nodes.objects.add_variable(f"ns=2;{node}", "2:variable", value)
    return server


def test_asyncuas_server_is_read_and_found_again_and_bad_values_are_missing(simulated):
    from asyncua import ua

    others = [
        'name = "absent"\nnode = "ns=2;s=Absent"\nunit = "m"',
        'name = "text"\nnode = "ns=2;s=Mode"\nunit = "m"',
        'name = "array"\nnode = "ns=2;s=Loads"\nunit = "m"',
    ]
    keys = f'driver = "opcua"\naddress = "opc.tcp://{HOST}:{(port := free_port())}"'
    use(simulated, device("plc", keys, [*OPCUA_CHANNELS, *others]))
    with event_loop() as run:
        first, second = run(opcua_server(port)), run(opcua_server(port))
        run(first.start())
        # The drive has lost its encoder, and holds the last speed.
        held = ua.StatusCode(ua.StatusCodes.UncertainLastUsableValue)
        run(second.write_attribute_value(ua.NodeId(12, 2), ua.DataValue(ua.Variant(999), held)))
        stop, start = (1, lambda _: run(first.stop())), (2.2, lambda _: run(second.start()))
        recorded, data, _ = record(simulated, 5.5, stop, start)
        run(second.stop())
    assert_only_the_expected_values(data, 5)
    assert_a_gap_and_a_return(data, "position")
    assert not np.isfinite([data.numbers(name) for name in ("absent", "text", "array")]).any()
    for text in ("BadNodeIdUnknown", "is not a number", "`index`", "UncertainLastUsableValue"):
        assert any(text in warning for warning in recorded.warnings), text


def test_opcua_with_encryption_and_a_password_that_is_never_stored(simulated, cli, monkeypatch):
    from asyncua.crypto.cert_gen import setup_self_signed_certificate
    from cryptography.x509.oid import ExtendedKeyUsageOID

    keys = (
        f'driver = "opcua"\naddress = "opc.tcp://{HOST}:{(port := free_port())}"\n'
        'username = "tank"\npassword_variable = "CARRIAGE_PASSWORD"\ncertificate = "client.der"\n'
        'private_key = "client.pem"\nserver_certificate = "server.der"'
    )
    use(simulated, device("plc", keys, OPCUA_CHANNELS))
    with event_loop() as run:
        for name in ("client", "server"):
            files = (simulated / f"{name}.pem", simulated / f"{name}.der")
            usage = [getattr(ExtendedKeyUsageOID, f"{name.upper()}_AUTH")]
            run(setup_self_signed_certificate(*files, f"urn:{name}", "localhost", usage, {}))
        run((server := run(opcua_server(port, simulated))).start())
        assert "CARRIAGE_PASSWORD is not set" in cli.error("record", simulated)
        monkeypatch.setenv("CARRIAGE_PASSWORD", "wrong")
        assert "Check the user, the password" in cli.error("record", simulated)
        monkeypatch.setenv("CARRIAGE_PASSWORD", "jää")
        recorded, data, _ = record(simulated, 1.5)
        run(server.stop())
    assert_only_the_expected_values(data, 5)
    assert b"j\\u00e4" not in recorded.path.read_bytes()


SIGNALS = ['name = "a"\nsignal = "AI0"', 'name = "b"\nsignal = "AI1"']


def assert_the_reference_sine(values):
    """The reference device gives 5 V at 10 Hz, sampled at 1 kHz. A lost sample would break it."""
    broken = values[:-2] + values[2:] - 2 * math.cos(2 * math.pi * 10 / 1000) * values[1:-1]
    assert np.nanmax(np.abs(broken)) < 1e-6 and np.nanmax(values) == approx(5, abs=0.01)


def test_opendaqs_reference_device_is_recorded_and_a_crash_of_its_library_is_a_gap(simulated):
    def crash(_):
        for child in psutil.Process().children(recursive=True):
            if child.status() != "zombie" and "opendaq_process" in " ".join(child.cmdline()):
                child.kill()

    use(simulated, device("amp", 'driver = "opendaq"\naddress = "daqref://device0"', SIGNALS))
    run, data, _ = record(simulated, 7, (1.5, crash))
    values = data.channel("a").values
    assert_the_reference_sine(values)
    assert values == approx(data.channel("b").values, nan_ok=True)
    assert data.channel("a").unit == "V" and np.isfinite([values[:1000], values[-1000:]]).all()
    assert [event.kind for event in data.run.events].count("gap") == 1
    assert any("library ended unexpectedly" in warning for warning in run.warnings)


def test_opendaqs_network_protocols_are_recorded_and_found_again_after_a_restart(simulated):
    private = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"], check=False).returncode:
        pytest.skip("openDAQ's servers can be kept on loopback only in a Linux network namespace")
    protocols = ("ns", "nd", "lt", "opcua")
    use(
        simulated,
        *(
            device(
                p,
                f'driver = "opendaq"\naddress = "daq.{p}://{HOST}"',
                [f'name = "{p}"\nsignal = "AI1"'],
            )
            for p in protocols
        ),
    )
    script = ROOT / "tests" / "helpers" / "opendaq_network.py"
    subprocess.run([*private, sys.executable, script, simulated], check=True)
    data = read_file(next(Path(simulated, "runs").glob("*.tdms")))
    for name in protocols:
        values = data.channel(name).values
        assert_the_reference_sine(values)
        assert np.isnan(values).any() and np.isfinite([values[:1000], values[-1000:]]).all(), name


def test_a_wrong_opendaq_signal_is_answered_with_the_right_ones(simulated, cli):
    use(simulated, device("amp", 'driver = "opendaq"\naddress = "daqref://device0"', SIGNALS))
    edit(simulated / "rig.toml", '"AI1"', '"Force"')
    assert 'no signal "Force". It has: AI0, AI1' in cli.error("record", simulated)
    # This kind of address would need a search of the network.
    edit(simulated / "rig.toml", "daqref://device0", "daq://maker_123")
    assert "write daq.ns://HOST" in cli.error("record", simulated)


@pytest.mark.parametrize(
    ("library", "extra", "address", "channel"),
    [
        ("asyncua", "opcua", f"opc.tcp://{HOST}:1", OPCUA_CHANNELS[0]),
        ("opendaq", "opendaq", "daqref://device0", SIGNALS[0]),
    ],
    ids=["opcua", "opendaq"],
)
def test_a_rig_that_needs_an_extra_says_how_to_install_it(
    simulated, cli, monkeypatch, library, extra, address, channel
):
    monkeypatch.setitem(sys.modules, library, None)
    use(simulated, device("it", f'driver = "{extra}"\naddress = "{address}"', [channel]))
    assert f'-m pip install "icetank[{extra}]"' in cli.error("record", simulated)


def test_the_network_is_searched_only_when_the_user_asks(cli, monkeypatch):
    found = {"daq.ns://192.0.2.7": "Amplifier 123"}
    monkeypatch.setattr("icetank.acquisition.drivers.opendaq.discover_amplifiers", lambda: found)
    assert cli.json("devices")["opendaq"] == []
    listed = cli.json("devices", "--discover")["opendaq"]
    assert listed == [{"address": "daq.ns://192.0.2.7", "name": "Amplifier 123"}]
