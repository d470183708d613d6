"""A result's summary in plain sentences, for the terminal and the report."""

from collections.abc import Mapping, Sequence
from typing import Any

from edgeflow_cli.errors import amount, plural

Summary = Mapping[str, Any]

_CLOSE = 0.1  # a relative error that is no cause for doubt, whatever a baseline has


def headlines(summary: Summary) -> list[tuple[str, str]]:
    """A few figures, each with the words that follow it."""
    read = summary.get("counted_links", summary["measured"])
    found = [(f"{read:,} of {summary['edges']:,}", "links measured")]
    if "times" in summary:
        found.append((f"{summary['times']:,}", "times"))
    if "placed" in summary:
        found.append((f"{summary['placed']:,}", "new sites"))
        if (before := summary["expected_rmse_before"]) > 0:
            found.append(
                (f"{1 - summary['expected_rmse_after'] / before:.0%}", "less error expected")
            )
        return found
    checks = {"held_out": "off on hidden readings"}
    if "times" in summary:
        checks = {"held_out_means": "off on links never counted", "held_out": "off in gaps"}
    for key, words in checks.items():
        if checked := summary["fitted"].get(key):
            found.append((f"{checked['relative_error']:.0%}", words))
        elif key == "held_out_means" and read < summary["edges"]:
            found.append(("unchecked", "on links never counted"))
    return found


def with_unit(figure: str, summary: Summary) -> str:
    return f"{figure} {summary.get('unit', '')}".rstrip()


def physics(summary: Summary) -> str:
    from edgeflow_cli.methods.physics.registry import named  # slow to import

    return f"Physics: {named(summary['physics']).sentence}."


def signed(summary: Summary) -> bool:
    """Whether its physics has flows that run either way."""
    from edgeflow_cli.methods.physics.registry import named  # slow to import

    return "physics" in summary and named(summary["physics"]).signed


def read(summary: Summary, files: Sequence[str]) -> list[str]:
    size = f"{plural(summary['edges'], 'link')} between {plural(summary['nodes'], 'node')}"
    said = [f"{size}, from {', '.join(files)}." if files else f"{size}."]
    said += [summary["directions"]] if "directions" in summary else []
    said += [f"Flows are in {summary['unit']}."] if "unit" in summary else []
    if "times" in summary:
        links, times = plural(summary["counted_links"], "link"), plural(summary["times"], "time")
        return [*said, f"{plural(summary['measured'], 'reading')} on {links}, at {times}."]
    return [*said, f"Links with a sensor: {summary['measured']:,}."]


def columns(summary: Summary) -> list[str]:
    """For each file, its headers by role."""
    said = []
    for name, roles in summary.get("columns", {}).items():
        headers: dict[str, list[str]] = {}
        for header, role in roles.items():
            headers.setdefault(role or "not used", []).append(header)
        said.append(f"{name}: {'; '.join(f'{r}: {_few(h)}' for r, h in headers.items())}.")
    return said


def unused(summary: Summary) -> list[str]:
    return [
        f"Not used in {name}: {_few(headers)}."
        for name, roles in summary.get("columns", {}).items()
        if (headers := [header for header, role in roles.items() if role is None])
    ]


def _few(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def model(summary: Summary) -> list[str]:
    if summary.get("method", "auto") != "auto":
        return [f"The other flows are filled in by {summary['method']}, which gives no intervals."]
    said = ["Gaps are filled from each link's history and the links that move with it."] * (
        "times" in summary
    )
    said.append(physics(summary))
    if summary.get("fitted", {}).get("overruled"):
        said.append("The readings fit plain conservation better, so the physics has little say.")
    if summary.get("determined"):
        said.append(f"Fixed by the data alone: {plural(summary['determined'], 'flow')}.")
    if summary.get("extrapolated"):
        said.append(
            f"Guessed, with no sensor near or alike: {plural(summary['extrapolated'], 'flow')}."
        )
    return said + draws(summary)


def draws(summary: Summary) -> list[str]:
    most = [
        f"{d['node']} ({with_unit(amount(d['extra_draw']), summary)})"
        for d in summary.get("extra_draws", [])[:3]
    ]
    return [
        f"The readings need more water than the model draws, above all near {', '.join(most)}."
    ] * bool(most)


def check(summary: Summary) -> list[str]:
    fitted, said = summary.get("fitted", {}), []
    if found := fitted.get("held_out"):
        topic = "In the gaps of counted links: with" if "times" in summary else "With"
        said.append(f"{topic} {plural(found['readings'], 'reading')} {_missed(found)}")
    if found := fitted.get("held_out_means"):
        said.append(f"On links never counted: with {found['readings']:,} means {_missed(found)}")
    elif said and summary.get("counted_links", summary["edges"]) < summary["edges"]:
        said.append("The links that are never counted could not be checked, and are less sure.")
    if not said:
        return ["It has not been checked against held-out readings."]
    return [
        *said,
        *doubts(summary),
        "This speaks only for links like the measured ones, and the model was chosen on the same "
        "readings. `edgeflow evaluate` is the stricter test.",
    ]


def _missed(found: Summary) -> str:
    return (
        f"hidden in turn, it missed them by {found['relative_error']:.1%} of their total. "
        f"{found['baseline']} missed by {found['baseline_error']:.1%}."
    )


def doubts(summary: Summary) -> list[str]:
    subjects = {
        "held_out": ("readings", "the inferred flows"),
        "held_out_means": ("links", "those that are never counted"),
    }
    return [
        f"On hidden {hidden} it did no better than {found['baseline'].lower()}, so treat "
        f"{flows} with care."
        for key, (hidden, flows) in subjects.items()
        if (found := summary.get("fitted", {}).get(key))
        and found["relative_error"] > max(found["baseline_error"], _CLOSE)
    ]


def plan(summary: Summary) -> list[str]:
    cost = "" if summary["cost"] is None else f" for {summary['cost']:,.10g}"
    kind, others = ("junction count", " on links") if "junctions" in summary else ("sensor", "")
    kind, others = ("logger", " meters") if "loggers" in summary else (kind, others)
    said = [
        f"{plural(summary['placed'], kind)} placed by {summary['selection']}{cost}, beside "
        f"{summary['measured']:,} existing{others}."
    ]
    before, after = summary["expected_rmse_before"], summary["expected_rmse_after"]
    if before > 0:
        said.append(f"The expected RMSE over all links falls by {1 - after / before:.1%}.")
    if "loggers" in summary:
        return said
    said.append(
        "Flows determined without a sensor: {determined_before:,} before, and "
        "{determined_after:,} after.".format_map(summary)
    )
    if (useful := summary["nothing_left_after"]) is not None:
        when = f"After {plural(useful, kind)}, every" if useful else "Every"
        said.append(f"{when} flow is known, so nothing is left to learn. Others gain 0.")
    return said
