"""Runs the EPANET engine on model.inp under the conditions in asked.pickle, into solved.pickle.

It has a process of its own, because a damaged file can crash the engine.
"""

import pickle
import sys
from array import array
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import epanet

# From EPANET's toolkit.
NODES, LINKS, CONTROLS = 0, 2, 5
ELEVATION, LEVEL, DEMAND, HEAD, PRESSURE, LOWEST, HIGHEST = 0, 8, 9, 10, 11, 20, 21
FIRST_SETTING, FLOW, STATUS, SETTING, SPEEDS, CURVE = 5, 8, 11, 12, 15, 19
DURATION, STEP, CLOCK = 0, 1, 10
JUNCTION, TANK, CHECK_VALVE, PUMP, FIRST_ERROR = 0, 2, 0, 2, 100
IF_UNBALANCED = 14

DAY = 86_400
IDLE = 0.03  # of the largest flow on a pump's curve
Undo = list[Callable[[], Any]]


class Engine:
    def __init__(self) -> None:
        self.warning = 0  # of the last solution
        self.project = epanet.EN_createproject()[1]
        self.call("open", "model.inp", "model.rpt", "")
        self.nodes, self.links = (
            {self.call(f"get{kind}id", i): i for i in range(1, self.call("getcount", count) + 1)}
            for kind, count in (("node", NODES), ("link", LINKS))
        )

    def call(self, name: str, *arguments: Any) -> Any:
        code, *answer = getattr(epanet, f"EN_{name}")(self.project, *arguments)
        if code > FIRST_ERROR:
            epanet.EN_close(self.project)  # writes the report, which has the details
            sys.exit(epanet.EN_geterror(code)[1])
        self.warning = code if name == "runH" else self.warning
        return answer[0] if len(answer) == 1 else answer

    def set_level(self, tank: int, level: float) -> None:
        """Just inside its range, since EPANET shuts a tank that is full or empty."""
        low, high = (self.call("getnodevalue", tank, end) for end in (LOWEST, HIGHEST))
        margin = (high - low) / 1000
        self.call("setnodevalue", tank, LEVEL, min(max(level, low + margin), high - margin))

    def runs(self, pump: int, flow: float) -> bool:
        curve = int(self.call("getlinkvalue", pump, CURVE))
        points = range(1, self.call("getcurvelen", curve) + 1) if curve else ()
        return flow > IDLE * max(
            (self.call("getcurvevalue", curve, i)[0] for i in points), default=0
        )

    def switch(self, link: int, on: bool, undo: Undo) -> None:
        """Whatever its controls and its pattern say."""
        for control in range(1, self.call("getcount", CONTROLS) + 1):
            if self.call("getcontrol", control)[1] == link and self.call(
                "getcontrolenabled", control
            ):
                self.call("setcontrolenabled", control, 0)
                undo.append(partial(self.call, "setcontrolenabled", control, 1))
        kind = self.call("getlinktype", link)
        if kind == PUMP and (speeds := self.call("getlinkvalue", link, SPEEDS)):
            self.call("setlinkvalue", link, SPEEDS, 0)
            undo.append(partial(self.call, "setlinkvalue", link, SPEEDS, speeds))
        self.call("setlinkvalue", link, STATUS, on)
        if on and kind > PUMP and (setting := self.call("getlinkvalue", link, FIRST_SETTING)) > 0:
            epanet.EN_setlinkvalue(self.project, link, SETTING, setting)  # some valves take none

    def cut_off(self) -> set[int]:
        """The junctions that no open link joins to a tank or a reservoir."""
        neighbours: dict[int, list[int]] = {node: [] for node in self.nodes.values()}
        for link, is_open in enumerate(self.call("getlinkvalues", STATUS), start=1):
            tail, head = self.call("getlinknodes", link)
            neighbours[tail] += [head] * bool(is_open)
            neighbours[head] += [tail] * bool(is_open)
        reached = [node for node in neighbours if self.call("getnodetype", node) != JUNCTION]
        while reached:
            reached += neighbours.pop(reached.pop(), [])
        return set(neighbours)

    def stop_drawing(self, node: int, undo: Undo) -> None:
        for category in range(1, self.call("getnumdemands", node) + 1):
            was = node, category, self.call("getbasedemand", node, category)
            self.call("setbasedemand", node, category, 0)
            undo.append(partial(self.call, "setbasedemand", *was))

    def solve_now(self, known: dict[str, dict[str, float]], undo: Undo) -> dict[str, Any]:
        for name, level in known["levels"].items():
            if self.call("getnodetype", self.nodes[name]) == TANK:
                self.set_level(self.nodes[name], level)
        self.call("runH")
        meters = {self.links[name]: flow for name, flow in known["meters"].items()}
        states = {
            p: self.runs(p, f) for p, f in meters.items() if self.call("getlinktype", p) == PUMP
        }
        states |= {self.links[name]: state != 0 for name, state in known["states"].items()}
        wrong = [k for k, on in states.items() if bool(self.call("getlinkvalue", k, STATUS)) != on]
        for link in (link for link in wrong if self.call("getlinktype", link) != CHECK_VALVE):
            self.switch(link, states[link], undo)
        if wrong:
            self.call("runH")
        # EPANET would serve them through the shut links, at absurd pressures.
        dry = [
            n
            for n in (self.cut_off() if self.warning else ())
            if self.call("getnodevalue", n, DEMAND)
        ]
        for node in dry:
            self.stop_drawing(node, undo)
        if dry:
            self.call("runH")
        found = {"flow": FLOW, "open": STATUS, "setting": SETTING}
        solved = {k: array("d", self.call("getlinkvalues", v)) for k, v in found.items()}
        found = {"demand": DEMAND, "head": HEAD, "pressure": PRESSURE}
        solved |= {k: array("d", self.call("getnodevalues", v)) for k, v in found.items()}
        return solved | {"warning": self.warning, "dry": dry}


def solve(start: float | None, clock: float, times: list[tuple[float, Any]]) -> dict[str, Any]:
    """One run, which stops at each time to be told the levels and states that were read."""
    engine = Engine()
    start = (clock - engine.call("gettimeparam", CLOCK)) % DAY if start is None else start
    step, now, solved = engine.call("gettimeparam", STEP), 0, []
    undo: Undo = []
    engine.call("settimeparam", DURATION, round(start + times[-1][0]) + 1)
    engine.call("setoption", IF_UNBALANCED, 10)  # go on, after so many more trials
    engine.call("openH")
    engine.call("initH", 0)
    for seconds, known in times:
        while (ahead := round(start + seconds) - now) > 0:
            engine.call("runH")
            engine.call("settimeparam", STEP, min(ahead, step))
            now += engine.call("nextH") or ahead
        while undo:
            undo.pop()()
        solved.append(engine.solve_now(known, undo) | {"time": now})
    return {
        "times": solved,
        "nodes": list(engine.nodes),
        "links": list(engine.links),
        "kinds": [engine.call("getlinktype", link) for link in engine.links.values()],
        "elevation": list(engine.call("getnodevalues", ELEVATION)),
        "unit": engine.call("getflowunits"),
    }


if __name__ == "__main__":
    asked = pickle.loads(Path("asked.pickle").read_bytes())
    Path("solved.pickle").write_bytes(pickle.dumps(solve(*asked)))
