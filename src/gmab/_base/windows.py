"""What Windows does in its own way: exit codes, and jobs, which hold a process's descendants."""

import sys

_CRASHES = {
    0xC0000005: "an access violation",
    0xC000001D: "an illegal instruction",
    0xC000007B: "a DLL of the wrong kind",
    0xC0000094: "an integer division by zero",
    0xC00000FD: "a stack overflow",
    0xC0000135: "a missing DLL",
    0xC000013A: "Ctrl-C",
    0xC0000374: "a corrupted heap",
    0xC0000409: "an abort, or an overrun buffer",
}


def exit_code_text(code: int) -> str:
    """With the cause, if it is one of those by which Windows reports a crash."""
    if code >> 28 != 0xC:
        return str(code)
    return f"{code} (0x{code:X}: {_CRASHES.get(code, 'a crash')})"


if sys.platform == "win32":
    import _winapi
    import ctypes
    from ctypes.wintypes import HANDLE

    _kernel = ctypes.WinDLL("kernel32")
    _kernel.CreateJobObjectW.restype = HANDLE
    _EXTENDED_LIMITS, _KILL_ON_CLOSE = 9, 0x2000
    _SET_QUOTA_AND_TERMINATE = 0x0101

    class Job:
        """Holds a process and what it starts from now on, which all end when this is closed or its
        owner dies. If the system refuses, it holds nothing.
        """

        def __init__(self, pid: int) -> None:
            self._handle = job = HANDLE(_kernel.CreateJobObjectW(None, None))
            limits = (ctypes.c_uint32 * 36)()  # a JOBOBJECT_EXTENDED_LIMIT_INFORMATION
            limits[4] = _KILL_ON_CLOSE
            _kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, ctypes.sizeof(limits))
            try:
                process = _winapi.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid)
            except OSError:  # it has ended
                return
            _kernel.AssignProcessToJobObject(job, HANDLE(process))
            _winapi.CloseHandle(process)

        def close(self) -> None:
            job, self._handle = self._handle, HANDLE()
            if job:
                _kernel.CloseHandle(job)

else:

    class Job:
        """Elsewhere a session does that."""

        def __init__(self, pid: int) -> None: ...

        def close(self) -> None: ...
