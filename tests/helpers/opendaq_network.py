"""Records openDAQ's reference device through each of its network protocols.

openDAQ's servers listen on every interface, and cannot be told not to. So a test starts this script
in a network namespace of its own, which has nothing but loopback.
"""

import fcntl
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path

from rigs import record

SERVERS = {
    "native_stream_srv": "OpenDAQNativeStreaming",
    "ws_stream_srv": "OpenDAQLTStreaming",
    "opcua_server": "OpenDAQOPCUA",
}


def serve():
    from icetank.acquisition.drivers.opendaq_process import Library

    library = Library()
    device = library.module("ref_device").create_device("daqref://device0", None, None)
    servers = [library.module(m).create_server(name, device, None) for m, name in SERVERS.items()]
    print(f"serving {len(servers)}", flush=True)
    time.sleep(120)


def started_server():
    server = subprocess.Popen([sys.executable, __file__], stdout=subprocess.PIPE)
    next(line for line in server.stdout if b"serving" in line)
    return server


def record_with_a_restart(folder):
    assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en"))] == []
    with socket.socket() as control:
        fcntl.ioctl(control, 0x8914, struct.pack("16sH14x", b"lo", 1))  # bring loopback up
    servers = [started_server()]
    try:
        record(
            folder,
            16,
            (2, lambda _: servers[0].kill()),
            (3, lambda _: servers.append(started_server())),
        )
    finally:
        for server in servers:
            server.kill()


if __name__ == "__main__":
    record_with_a_restart(Path(sys.argv[1])) if sys.argv[1:] else serve()
