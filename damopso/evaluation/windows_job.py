"""Windows' Job Object, which ends a process together with all that it started.

Windows has no process groups that can be killed, and forgets a process's children once it has
ended. A job keeps them, and ends them when its last handle is closed, also by a crash.
"""

import ctypes
import sys
import time
from ctypes import c_int, c_int64, c_size_t, c_uint32, c_void_p

assert sys.platform == "win32"

# These names and the structures are those of winnt.h.
_BASIC_ACCOUNTING_INFORMATION, _EXTENDED_LIMIT_INFORMATION = 1, 9
_LIMIT_BREAKAWAY_OK, _LIMIT_KILL_ON_JOB_CLOSE = 0x0800, 0x2000
_PROCESS_TERMINATE, _PROCESS_SET_QUOTA = 0x0001, 0x0100
CREATE_SUSPENDED = 0x0004

_SECONDS_TO_END = 2.0


class _ExtendedLimits(ctypes.Structure):
    _fields_ = (
        ("time_limits", c_int64 * 2),
        ("flags", c_uint32),
        ("working_set_sizes", c_size_t * 2),
        ("active_process_limit", c_uint32),
        ("affinity", c_size_t),
        ("priority_and_scheduling_class", c_uint32 * 2),
        ("io_counters", c_int64 * 6),
        ("memory", c_size_t * 4),
    )


class _Accounting(ctypes.Structure):
    _fields_ = (
        ("times", c_int64 * 4),
        ("page_faults", c_uint32),
        ("total_processes", c_uint32),
        ("active_processes", c_uint32),
        ("terminated_processes", c_uint32),
    )


# A private copy, since the attributes of ctypes.windll are shared by all libraries.
_kernel = ctypes.WinDLL("kernel32")
_kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = c_void_p
_kernel.SetInformationJobObject.argtypes = (c_void_p, c_int, c_void_p, c_uint32)
_kernel.QueryInformationJobObject.argtypes = (c_void_p, c_int, c_void_p, c_uint32, c_void_p)
_kernel.AssignProcessToJobObject.argtypes = (c_void_p, c_void_p)
_kernel.TerminateJobObject.argtypes = (c_void_p, c_uint32)
_kernel.CloseHandle.argtypes = (c_void_p,)


class WindowsJob:
    """Holds the process `pid` and those that it starts from now on, until `end` or our own end.

    Where the system refuses, as some sandboxes do, the process runs without a job.
    """

    def __init__(self, pid: int) -> None:
        self._handle = _kernel.CreateJobObjectW(None, None)
        # A program that asks to leave the job, such as a licence server, would else not start.
        limits = _ExtendedLimits(flags=_LIMIT_KILL_ON_JOB_CLOSE | _LIMIT_BREAKAWAY_OK)
        _kernel.SetInformationJobObject(
            self._handle, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        if process := _kernel.OpenProcess(_PROCESS_TERMINATE | _PROCESS_SET_QUOTA, False, pid):
            _kernel.AssignProcessToJobObject(self._handle, process)
            _kernel.CloseHandle(process)

    def end(self) -> None:
        """Kill the processes, and wait for them: until then their folder cannot be removed."""
        if not self._handle:
            return
        try:
            _kernel.TerminateJobObject(self._handle, 1)
            deadline = time.monotonic() + _SECONDS_TO_END
            while self._count_processes() and time.monotonic() < deadline:
                time.sleep(0.005)
        finally:
            _kernel.CloseHandle(self._handle)
            self._handle = None

    def _count_processes(self) -> int:
        found = _Accounting()
        _kernel.QueryInformationJobObject(
            *(self._handle, _BASIC_ACCOUNTING_INFORMATION),
            *(ctypes.byref(found), ctypes.sizeof(found), None),
        )
        return int(found.active_processes)
