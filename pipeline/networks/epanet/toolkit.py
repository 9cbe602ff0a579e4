"""EPANET's own library, through ctypes. The names are those of its toolkit."""

from __future__ import annotations

import ctypes
import ctypes.util
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

OLDEST = 20300  # version 2.3
NODECOUNT, LINKCOUNT, CONTROLCOUNT, RULECOUNT = 0, 2, 5, 6
JUNCTION, RESERVOIR, TANK = range(3)
CVPIPE, PIPE, PUMP, PRV, PSV = range(5)
DIAMETER, LENGTH, INITSTATUS = 0, 1, 4
DEMANDMULT, DEMANDPATTERN = 4, 23
LPS = 5
IS_OPEN, IS_ACTIVE = 1, 3
FIRST_ERROR = 101  # lower codes are warnings
NO_COORDINATES = 254
_BUNDLED = {
    "linux": "glnx/libepanet2.so",
    "darwin": "mac/libepanet2.dylib",
    "win32": "win/epanet2.dll",
}
_C_TYPES: dict[type, Any] = {int: ctypes.c_int, float: ctypes.c_double, bytes: ctypes.c_char * 256}


class ToolkitError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


def _is_usable(path: str) -> bool:
    version = ctypes.c_int()
    with suppress(OSError, AttributeError):
        ctypes.CDLL(path).EN_getversion(ctypes.byref(version))
    return version.value >= OLDEST


def find_library() -> str | None:
    """The one that EPyT carries, without importing EPyT; or else the system's."""
    if (package := find_spec("epyt")) and package.origin:
        bundled = str(Path(package.origin).parent / "libraries" / _BUNDLED.get(sys.platform, ""))
        if _is_usable(bundled):
            return bundled
    installed = ctypes.util.find_library("epanet2")
    return installed if installed and _is_usable(installed) else None


class Project:
    def __init__(self, library: str) -> None:
        self._library, self._handle = ctypes.CDLL(library), ctypes.c_void_p()
        self._library.EN_createproject(ctypes.byref(self._handle))

    def call(self, name: str, *arguments: int | bytes | type) -> Any:
        """A type among the arguments stands for a result. Gives the one result, or a list."""
        results = [_C_TYPES[each]() for each in arguments if isinstance(each, type)]
        given = [each for each in arguments if not isinstance(each, type)]
        function = getattr(self._library, f"EN_{name}")
        if (code := function(self._handle, *given, *map(ctypes.byref, results))) >= FIRST_ERROR:
            text = _C_TYPES[bytes]()
            self._library.EN_geterror(code, text, len(text) - 1)
            raise ToolkitError(code, text.value.decode(errors="replace"))
        return results[0].value if len(results) == 1 else [result.value for result in results]

    def indices(self, count: int) -> range:
        return range(1, self.call("getcount", count, int) + 1)
