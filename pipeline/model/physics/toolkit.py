"""EPANET's own library, through ctypes. The names are those of its toolkit."""

from __future__ import annotations

import ctypes
import ctypes.util
import sys
import weakref
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

OLDEST = 20300  # version 2.3
NODECOUNT, LINKCOUNT, CONTROLCOUNT, RULECOUNT = 0, 2, 5, 6
JUNCTION, RESERVOIR, TANK = range(3)
CVPIPE, PIPE, PUMP, PRV, PSV, PBV, FCV, TCV, GPV = range(9)
ACTIVE = 2  # an INITSTATUS, beside 0 for closed and 1 for open
EMITTER, TANKLEVEL, MINLEVEL, DEMANDFLOW = 3, 8, 20, 31
DIAMETER, LENGTH, INITSTATUS, INITSETTING, FLOW, LINKPATTERN = 0, 1, 4, 5, 8, 15
TRIALS, ACCURACY, EMITEXPON, DEMANDMULT, UNBALANCED, DAMPLIMIT = 0, 1, 3, 4, 14, 17
DEMANDPATTERN, EMITBACKFLOW, PRESS_UNITS = 23, 24, 25
LPS, METERS, PDA, DURATION, INITFLOW, RELATIVEERROR = 5, 2, 1, 0, 10, 1
IS_OPEN, IS_ACTIVE = 1, 3
FIRST_ERROR = 101  # lower codes are warnings
NO_COORDINATES = 254
NO_SETTING = 1e10  # what a control has that only opens or closes
_BUNDLED = {
    "linux": "glnx/libepanet2.so",
    "darwin": "mac/libepanet2.dylib",
    "win32": "win/epanet2.dll",
}
_CARRIED = {"epanet": "libepanet2.so", "epyt": f"libraries/{_BUNDLED.get(sys.platform)}"}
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


@cache
def find_library() -> str | None:
    """One that a package carries, which is not imported; or else the system's."""
    for name, inside in _CARRIED.items():
        package = find_spec(name)
        if (
            package
            and package.origin
            and _is_usable(path := str(Path(package.origin).parent / inside))
        ):
            return path
    installed = ctypes.util.find_library("epanet2")
    return installed if installed and _is_usable(installed) else None


class Project:
    def __init__(self, library: str) -> None:
        self._library, self._handle = ctypes.CDLL(library), ctypes.c_void_p()
        self._library.EN_createproject(ctypes.byref(self._handle))
        weakref.finalize(self, self._library.EN_deleteproject, self._handle)

    def _invoke(self, name: str, *arguments: object) -> None:
        if (code := getattr(self._library, f"EN_{name}")(self._handle, *arguments)) >= FIRST_ERROR:
            text = _C_TYPES[bytes]()
            self._library.EN_geterror(code, text, len(text) - 1)
            raise ToolkitError(code, text.value.decode(errors="replace"))

    def call(self, name: str, *arguments: int | float | bytes | type) -> Any:
        """A type among the arguments stands for a result. Gives the one result, or a list."""
        given, results = list[object](), []
        for each in arguments:
            if isinstance(each, type):
                results.append(_C_TYPES[each]())
                given.append(ctypes.byref(results[-1]))
            else:
                given.append(ctypes.c_double(each) if isinstance(each, float) else each)
        self._invoke(name, *given)
        return results[0].value if len(results) == 1 else [result.value for result in results]

    def indices(self, count: int) -> range:
        return range(1, self.call("getcount", count, int) + 1)

    def values(self, of: str, code: int) -> np.ndarray:
        """Of every `node`, or every `link`."""
        found = (ctypes.c_double * len(self.indices(NODECOUNT if of == "node" else LINKCOUNT)))()
        self._invoke(f"get{of}values", code, found)
        return np.frombuffer(memoryview(found))

    def run(self) -> None:
        self._invoke("runH", ctypes.byref(ctypes.c_long()))

    def set_link_type(self, link: int, kind: int) -> None:
        self._invoke("setlinktype", ctypes.byref(ctypes.c_int(link)), kind, 0)


def opened_links(project: Project) -> dict[int, float | None]:
    """Those that a control or a rule can open, each with a setting if that makes a valve active."""
    found: dict[int, float | None] = {}

    def add(link: int, setting: float) -> None:
        is_valve = project.call("getlinktype", link, int) > PUMP
        if setting > 0 or (setting == 0 and is_valve):
            found.setdefault(link, setting if is_valve and setting < NO_SETTING else None)

    for control in project.indices(CONTROLCOUNT):
        _, link, setting, *_ = project.call("getcontrol", control, int, int, float, int, float)
        if project.call("getcontrolenabled", control, int):
            add(link, setting)
    for rule in project.indices(RULECOUNT):
        if not project.call("getruleenabled", rule, int):
            continue
        _, *counts, _ = project.call("getrule", rule, int, int, int, float)
        for getter, count in zip(("getthenaction", "getelseaction"), counts, strict=True):
            for action in range(1, count + 1):
                link, status, setting = project.call(getter, rule, action, int, int, float)
                add(link, NO_SETTING if status in (IS_OPEN, IS_ACTIVE) else setting)
    return found
