"""Runs an icetank command on a Windows console, and works that console as its operator would.

Each line of the standard input is typed there. When the input ends, the console is closed.
"""

import ctypes
import msvcrt
import os
import struct
import sys
import threading

from icetank.cli.main import main

kernel32 = ctypes.windll.kernel32
KEY_EVENT, CTRL_C_EVENT, CTRL_CLOSE_EVENT, VK_RETURN = 1, 0, 2, 13


def operate(orders):
    console = ctypes.c_void_p(msvcrt.get_osfhandle(0))
    for line in orders:
        if line.startswith("\x03"):
            assert kernel32.GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0)  # to this console only
            continue
        for (unit,) in struct.iter_unpack("H", (line.rstrip() + "\r").encode("utf-16-le")):
            key = VK_RETURN if unit == VK_RETURN else 0
            record = struct.pack("HiHHHHI", KEY_EVENT, True, 1, key, 0, unit, 0)
            assert kernel32.WriteConsoleInputW(console, record, 1, ctypes.byref(ctypes.c_uint()))
    # This is what Windows does: it calls the handlers on a new thread, and then ends the process.
    kernel32.CtrlRoutine(CTRL_CLOSE_EVENT)
    os._exit(99)


if __name__ == "__main__":
    orders = os.fdopen(os.dup(0), encoding="utf-8")
    os.dup2(os.open("CONIN$", os.O_RDWR), 0)
    sys.stdin = open(0, encoding="utf-8", closefd=False)  # noqa: SIM115
    kernel32.SetConsoleCtrlHandler(None, False)  # in case the tests were started ignoring Ctrl-C
    threading.Thread(target=operate, args=[orders], daemon=True).start()
    main()
