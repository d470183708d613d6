"""Runs the EPANET engine that comes with WNTR, and prints the solution as JSON.

Usage: python -I epanet_engine.py LIBRARY SECONDS, in a folder that holds model.inp. It has a
process of its own because a damaged file can crash the engine.
"""

import ctypes
import json
import sys
from typing import Any

# From EPANET's toolkit.
_NODE_COUNT, _LINK_COUNT, _DURATION, _TIME_STEP = 0, 2, 0, 1
_DEMAND, _HEAD, _FLOW, _STATUS = 9, 10, 8, 11
_UNBALANCED, _DISCONNECTED, _FIRST_ERROR = 1, 3, 100


class Engine:
    def __init__(self, library: str) -> None:
        self.library, self.project = ctypes.CDLL(library), ctypes.c_void_p()
        self.library.EN_createproject(ctypes.byref(self.project))

    def call(self, name: str, *arguments: Any) -> int:
        code = getattr(self.library, f"EN_{name}")(self.project, *arguments)
        if code > _FIRST_ERROR:
            self.fail(code)
        return code

    def get(self, name: str, kind: Any, *arguments: Any) -> Any:
        answer = kind()
        self.call(name, *arguments, ctypes.byref(answer))
        return answer.value

    def fail(self, code: int) -> None:
        text = ctypes.create_string_buffer(256)
        self.library.EN_geterror(code, text, 255)
        self.library.EN_close(self.project)  # writes the report, which has the details
        sys.exit(text.value.decode(errors="replace"))

    def table(self, kind: str, count: int, *values: int) -> dict[str, list[float]]:
        return {
            self.get(f"get{kind}id", ctypes.c_char * 64, index).decode(errors="replace"): [
                self.get(f"get{kind}value", ctypes.c_double, index, value) for value in values
            ]
            for index in range(1, self.get("getcount", ctypes.c_int, count) + 1)
        }


def solve(engine: Engine, seconds: int) -> dict[str, Any]:
    """The solution that is in force at that time."""
    engine.call("open", b"model.inp", b"model.rpt", b"")
    engine.call("settimeparam", _DURATION, ctypes.c_long(seconds))
    engine.call("openH")
    engine.call("initH", 0)
    while True:
        now = ctypes.c_long()
        code = engine.call("runH", ctypes.byref(now))
        # The next step moves the tanks' levels, so anything that may be wanted is read first.
        if seconds - now.value <= engine.get("gettimeparam", ctypes.c_long, _TIME_STEP):
            solution = {
                "links": engine.table("link", _LINK_COUNT, _FLOW, _STATUS),
                "nodes": engine.table("node", _NODE_COUNT, _DEMAND, _HEAD),
                "unit": engine.get("getflowunits", ctypes.c_int),
            }
        step = engine.get("nextH", ctypes.c_long)
        if code in (_UNBALANCED, _DISCONNECTED) and (not step or now.value + step > seconds):
            engine.fail(code)
        if not step or now.value + step > seconds:
            return solution


if __name__ == "__main__":
    print(json.dumps(solve(Engine(sys.argv[1]), int(sys.argv[2]))))
