"""Judges every claim, and writes the page that presents a folder of results."""

import math
import os
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from edgeflow_cli.errors import InputError
from edgeflow_cli.experiments.paper import claims
from edgeflow_cli.experiments.paper.plates import PLATES
from edgeflow_cli.experiments.paper.store import Store
from edgeflow_cli.experiments.published import quoted_curves, read_reference
from edgeflow_cli.figures.style import render
from edgeflow_cli.figures.verdicts import verdicts_figure
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.writers.results import MissingResult, Report

FAILED, MISSING = "FAILED", "MISSING"
COLUMNS = ["claim", "published", "ours", "tolerance", "verdict"]
_MEANINGS = {
    claims.EXACT: "equal to the published value, to its precision",
    claims.STATISTICAL: "as near to the published value as two of our own seeds are to each other",
    claims.HOLDS: "a statement in words, measured as the row says",
    claims.DISCREPANCY: "the paper's text differs; ours is held to the bound in the row",
    FAILED: "outside its tolerance",
    MISSING: "the result that it needs is absent or damaged",
}
_SIGNATURE = b"`edgeflow verify`"
_INTRODUCTION = """\
# Results

edgeflow's reproduction of Jia, Schaub, Segarra and Benson, *Graph-based Semi-Supervised & Active
Learning for Edge Flows*, KDD 2019. `edgeflow reproduce` makes this folder, and `edgeflow verify`
writes this page. Lines in the plots are ours; open markers are the authors' results.
"""


def scorecard(
    results: Path, reference: Path | None
) -> tuple[Report, Callable[[Path], dict[Path, bytes]]]:
    """The report, and a function that gives the README.md for a folder."""
    store, file = Store(results), InputFile(reference) if reference else None
    published = read_reference(file) if file else quoted_curves()
    sections = {
        "Published curves": claims.curve_claims(store, published),
        "Numbers in the text": claims.number_claims(store),
        "Exchange rates": claims.exchange_claims(store),
        "Claims in words": claims.qualitative_claims(store),
        "100 other label draws": claims.draw_claims(store),
    }
    missing: list[str] = []
    tables = {
        title: pd.DataFrame([_judge(claim, missing) for claim in section], columns=COLUMNS)
        for title, section in sections.items()
    }
    table = pd.concat(tables.values(), ignore_index=True)
    summary = {"verdicts": Counter(table["verdict"]), "missing": list(dict.fromkeys(missing))}
    counts = {title: Counter(part["verdict"]) for title, part in tables.items()}
    report = Report(
        "verify",
        "scorecard",
        table,
        summary,
        {"published_points": len(published)},
        file.digest if file else {},
        {".png": lambda: render(verdicts_figure, counts, list(_MEANINGS))},
    )

    def readme(folder: Path) -> dict[Path, bytes]:
        path = folder / "README.md"
        if path.is_file() and _SIGNATURE not in path.read_bytes():
            raise InputError(f"{path} is not a scorecard, so it is left alone. Use another --out.")
        return {path: _page(tables, results, folder).encode()}

    return report, readme


def failures(report: Report) -> list[str]:
    failed = report.table[report.table["verdict"] == FAILED]
    lines = [f"{row.claim}: {row.ours}, wanted {row.tolerance}" for row in failed.itertuples()]
    return lines + report.summary["missing"]


def _judge(claim: claims.Claim, missing: list[str]) -> list[str]:
    try:
        value = claim.measure()
    except MissingResult as error:
        missing.append(str(error))
        return [claim.text, claim.published, "", claim.tolerance, MISSING]
    value = math.nan if value is None else value
    verdict = claim.verdict if claim.low <= value <= claim.high else FAILED
    return [claim.text, claim.published, f"{value:.{claim.digits}g}", claim.tolerance, verdict]


def _page(tables: dict[str, pd.DataFrame], results: Path, folder: Path) -> str:
    counts = Counter(verdict for table in tables.values() for verdict in table["verdict"])
    key = [(verdict, counts[verdict], meaning) for verdict, meaning in _MEANINGS.items()]
    parts = [_INTRODUCTION, _markdown(pd.DataFrame(key, columns=["verdict", "rows", "meaning"]))]
    parts.append("## Figures\n")
    pictures = [(p.title, p.caption, results / "figures" / f"{p.stem}.png") for p in PLATES]
    if (accuracy := results / "auto" / "accuracy.png").exists():
        pictures.append(("Beyond the paper", "`auto`, as `make bench-auto` measures it.", accuracy))
    for title, caption, path in pictures:
        link = quote(Path(os.path.relpath(path, folder)).as_posix())
        picture = f"![{caption}]({link})" if path.exists() else "Run `edgeflow plot` to draw it."
        parts.append(f"**{title}.** {caption}\n\n{picture}\n")
    parts += [f"## {title}\n\n{_markdown(table)}" for title, table in tables.items()]
    return "\n".join(parts)


def _markdown(table: pd.DataFrame) -> str:
    rows = [
        table.rename(columns={"verdict": "outcome"}).columns,
        ["---"] * table.shape[1],
        *table.to_numpy(),
    ]
    return "".join(
        "| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |\n" for row in rows
    )
