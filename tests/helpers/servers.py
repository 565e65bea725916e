"""Other people's servers, which the tests start and stop on loopback."""

import asyncio
import contextlib
import ctypes
import ctypes.util
import os
import select
import socket
import threading
import time

import pytest

HOST = "127.0.0.1"


def free_port():
    with socket.create_server((HOST, 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def event_loop():
    """A function that runs a coroutine on a loop in another thread, and returns its result."""
    loop = asyncio.new_event_loop()
    (thread := threading.Thread(target=loop.run_forever)).start()

    async def cancel_the_rest():
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def run(work):
        return asyncio.run_coroutine_threadsafe(work, loop).result(120)

    try:
        yield run
    finally:
        run(cancel_the_rest())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


async def pymodbus_server(port, registers, framer):
    """A running server that answers as any unit."""
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    device = SimDevice(0, [SimData(0, values=registers, datatype=DataType.REGISTERS)])
    server = ModbusTcpServer(device, framer=framer, address=(HOST, port))
    await server.serve_forever(background=True)
    return server


class _Mapping(ctypes.Structure):
    _fields_ = [
        ("counts_and_starts", ctypes.c_int * 8),
        ("bits", ctypes.c_void_p * 2),
        ("input_registers", ctypes.POINTER(ctypes.c_uint16)),
        ("registers", ctypes.POINTER(ctypes.c_uint16)),
    ]


@contextlib.contextmanager
def libmodbus_server(registers, *, serial, delay):
    """libmodbus as unit 1, with every 15th answer `delay` [s] late. Gives its port."""
    if not (name := ctypes.util.find_library("modbus")) or os.name == "nt":
        pytest.skip("libmodbus is not installed; on Debian it is the package libmodbus5")
    import tty

    library = ctypes.CDLL(name)
    library.modbus_new_rtu.restype = library.modbus_new_tcp.restype = ctypes.c_void_p
    library.modbus_mapping_new.restype = ctypes.POINTER(_Mapping)
    mapping = library.modbus_mapping_new(0, 0, len(registers), 0)
    for address, value in enumerate(registers):
        mapping.contents.registers[address] = value
    stop = threading.Event()

    def serve(end):
        library.modbus_set_socket(context, end)
        request, count = (ctypes.c_uint8 * 260)(), 0
        while not stop.is_set():
            if select.select([end], [], [], 0.02)[0]:
                if (size := library.modbus_receive(context, request)) < 0 and not serial:
                    return
                if size > 0:
                    count += 1
                    time.sleep(delay if count % 15 == 0 else 0)
                    library.modbus_reply(context, request, size, mapping)

    def accept(listener):
        while not stop.is_set():
            if select.select([listener], [], [], 0.02)[0]:
                with listener.accept()[0] as peer:
                    serve(peer.fileno())

    with contextlib.ExitStack() as stack:
        if serial:
            master, slave = os.openpty()
            stack.callback(os.close, master)
            stack.callback(os.close, slave)
            tty.setraw(slave)
            context = library.modbus_new_rtu(b"unused", 19200, ctypes.c_char(b"N"), 8, 1)
            port, thread = os.ttyname(slave), threading.Thread(target=serve, args=[master])
        else:
            listener = stack.enter_context(socket.create_server((HOST, 0)))
            port, thread = (
                listener.getsockname()[1],
                threading.Thread(target=accept, args=[listener]),
            )
            context = library.modbus_new_tcp(HOST.encode("ascii"), port)
        context = ctypes.c_void_p(context)
        stack.callback(library.modbus_free, context)
        stack.callback(library.modbus_mapping_free, mapping)
        library.modbus_set_slave(context, 1)
        thread.start()
        stack.callback(thread.join)
        stack.callback(stop.set)
        yield port
