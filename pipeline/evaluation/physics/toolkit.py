"""EPANET's own library, through ctypes. The names are those of its toolkit."""

from __future__ import annotations

import ctypes
import os
import threading
import weakref
from typing import Any

import numpy as np

from pipeline.evaluation.physics.library import find_library, no_library
from pipeline.evaluation.physics.scratch import ascii_copy

# What can be counted.
NODECOUNT = 0
LINKCOUNT = 2
PATCOUNT = 3
CURVECOUNT = 4
CONTROLCOUNT = 5
RULECOUNT = 6
# The types of nodes and of links.
JUNCTION = 0
RESERVOIR = 1
TANK = 2
CVPIPE = 0
PIPE = 1
PUMP = 2
PRV = 3
PSV = 4
PBV = 5
FCV = 6
TCV = 7
GPV = 8
PCV = 9
# The values of a link's INITSTATUS. An active valve regulates at its setting.
CLOSED = 0
OPEN = 1
ACTIVE = 2
# The properties of a node.
ELEVATION = 0
PATTERN = 2
EMITTER = 3
TANKLEVEL = 8
DEMAND = 9
HEAD = 10
PRESSURE = 11
MINVOLUME = 18
MAXLEVEL = 21
TANKVOLUME = 24
DEMANDFLOW = 31
FULLDEMAND = 32
# The properties of a link.
DIAMETER = 0
LENGTH = 1
INITSTATUS = 4
INITSETTING = 5
FLOW = 8
STATUS = 11
SETTING = 12
LINKPATTERN = 15
PUMP_POWER = 18
# The options of an analysis.
TRIALS = 0
ACCURACY = 1
EMITEXPON = 3
DEMANDMULT = 4
HEADERROR = 5
FLOWCHANGE = 6
HEADLOSSFORM = 7
UNBALANCED = 14
CHECKFREQ = 15
MAXCHECK = 16
DAMPLIMIT = 17
DEMANDPATTERN = 23
EMITBACKFLOW = 24
PRESS_UNITS = 25
# The formulas for head loss: Hazen-Williams, Darcy-Weisbach and Chezy-Manning.
HW = 0
DW = 1
CM = 2
# The statistics of a solution.
ITERATIONS = 0
RELATIVEERROR = 1
# The parameters of time, in seconds.
DURATION = 0
HYDSTEP = 1
PATTERNSTEP = 3
PATTERNSTART = 4
REPORTSTEP = 5
STARTTIME = 10
# The statuses that a rule's action can give.
NO_STATUS = -1  # The action gives a setting.
IS_OPEN = 1
IS_CLOSED = 2
IS_ACTIVE = 3
LPS = 5  # Litres a second. Flow units with a lower number are US units, and the rest are metric.
METERS = 2  # as a unit of pressure
PDA = 1  # the pressure-driven demand model
NO_QUALITY = 0  # no analysis of water quality
INITFLOW = 10  # Tells initH to start from fresh flows, and to save nothing to a scratch file.
FIRST_ERROR = 101  # Lower codes are warnings.
NO_COORDINATES = 254  # the error for a node that is not on the map
SET_OPEN = 1e10  # the setting of a control that only opens its link; one that closes has minus this
_OPENING = threading.Lock()  # EPANET's parser is not thread-safe.
_C_TYPES: dict[type, Any] = {int: ctypes.c_int, float: ctypes.c_double, bytes: ctypes.c_char * 256}


class ToolkitError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


class Project:
    """One network in EPANET's memory.

    The library reserves three names for scratch files, by making empty files in the current folder
    and removing them at once. It copes if it cannot. Nothing that is called here writes to them.
    """

    def __init__(self, library: str) -> None:
        # Only the solver runs long enough to release the GIL. Another thread would take it over at
        # each of the many short calls.
        self._library, self._solver = ctypes.PyDLL(library), ctypes.CDLL(library).EN_runH
        self._handle = ctypes.c_void_p()
        self._library.EN_createproject(ctypes.byref(self._handle))
        weakref.finalize(self, self._library.EN_deleteproject, self._handle)

    def _check(self, code: int) -> None:
        if code >= FIRST_ERROR:
            text = _C_TYPES[bytes]()
            self._library.EN_geterror(code, text, len(text) - 1)
            raise ToolkitError(code, text.value.decode(errors="replace"))

    def _invoke(self, name: str, *arguments: object) -> None:
        self._check(getattr(self._library, f"EN_{name}")(self._handle, *arguments))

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
        count = ctypes.c_int()
        self._invoke("getcount", NODECOUNT if of == "node" else LINKCOUNT, ctypes.byref(count))
        self._invoke(f"get{of}values", code, found := (ctypes.c_double * count.value)())
        return np.frombuffer(memoryview(found))

    def statistic(self, code: int) -> float:
        """Of the solver's last run."""
        self._invoke("getstatistic", code, ctypes.byref(value := ctypes.c_double()))
        return value.value

    def set_each(self, name: str, places: np.ndarray, code: int, values: np.ndarray) -> None:
        """Call a setter with each of these numbers less 1, the `code`, and that place's value."""
        setter = getattr(self._library, f"EN_{name}")
        for place, value in zip(places.tolist(), values.tolist(), strict=True):
            self._check(setter(self._handle, place + 1, code, ctypes.c_double(value)))

    def time(self, parameter: int) -> int:
        self._invoke("gettimeparam", parameter, ctypes.byref(seconds := ctypes.c_long()))
        return seconds.value

    def run(self) -> None:
        self._check(self._solver(self._handle, ctypes.byref(ctypes.c_long())))

    def advance(self) -> int:
        """Move a simulation to its next time. Gives the seconds that passed, or 0 at its end."""
        self._invoke("nextH", ctypes.byref(seconds := ctypes.c_long()))
        return seconds.value

    def add_curve(self, name: bytes, x: np.ndarray, y: np.ndarray) -> int:
        """Add a curve through these points, and give its number."""
        self.call("addcurve", name)
        curve, points = self.call("getcurveindex", name, int), ctypes.c_double * len(x)
        self._invoke("setcurve", curve, points(*x), points(*y), len(x))
        return curve

    def set_link_type(self, link: int, kind: int) -> None:
        self._invoke("setlinktype", ctypes.byref(ctypes.c_int(link)), kind, 0)


def open_project(file: bytes, subject: str) -> Project:
    """A project that writes no report, from the content of an input file, in the file's units.

    `subject` says what the file is for, in the error that is raised if there is no library.
    """
    if (library := find_library()) is None:
        raise no_library(subject)
    with _OPENING, ascii_copy(file) as path:
        project = Project(library)
        project.call("open", path, os.fsencode(os.devnull), b"")
    project.call("setstatusreport", 0)
    project.call("setreport", b"MESSAGES NO")
    return project
