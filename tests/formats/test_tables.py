"""Tables as people save them give the clean file's result, or a message that names the cause."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import printed, write

import edgeflow_cli
from edgeflow_cli import EdgeflowWarning, InputError
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.writers.output import csv_bytes
from edgeflow_cli.jobs.surveying.inputs import Inputs

CLEAN = "source,target,flow\nZürich,007,1234.5\n007,NA,\nNA,Zürich,-2000\n"
ROWS = [("Zürich", "007", 1234.5), ("007", "NA", None), ("NA", "Zürich", -2000)]
EUROPEAN = "source;target;flow\nZürich;007;1.234,5\n007;NA;\nNA;Zürich;-2.000\n"


def rows(path, **reading):
    survey = Inputs(InputFile(path, **reading)).load()
    flows = [None if np.isnan(flow) else flow for flow in survey.flow]
    return list(zip(*survey.network.ends(), flows, strict=True))


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "decomposed accents": CLEAN.replace("ü", "u\u0308", 1),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "decimal commas": EUROPEAN,
    "excel's hint": "sep=;\n" + EUROPEAN,
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("-2000", '"\u22122,000"'),
    "spaced thousands": EUROPEAN.replace(".", "\u202f"),
    "other headers": CLEAN.replace("source,target,flow", "From Node,TO_NODE,Volume (veh/h)"),
    "title": "Counts from May to June\n\n" + CLEAN,
    "comment": "# source to target\n" + CLEAN + "# the end\n",
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "short row": CLEAN.replace("NA,\n", "NA\n"),
    "header again": CLEAN.replace("\n007", "\nsource,target,flow\n007"),
}


@pytest.mark.parametrize("variant", SAVED)
def test_same_as_the_clean_file(variant):
    assert rows(write("links.csv", SAVED[variant])) == ROWS


def test_a_code_page_is_assumed_aloud_or_asked_for():
    with pytest.warns(EdgeflowWarning, match="line 2.*cp1252"):
        assert rows(write("a.csv", CLEAN, "cp1252")) == ROWS
    path = write("b.csv", CLEAN.replace("Zürich", "Москва"), "cp1251")
    with pytest.raises(InputError, match=r"line 2.*--encoding"):
        rows(path)
    assert rows(path, encoding="cp1251")[0][0] == "Москва"


def test_an_ambiguous_number_is_settled_by_a_flag():
    path = write("a.csv", "from;to;flow\na;b;1.234\nb;c;5\n")
    with pytest.raises(InputError, match=r"line 2.*1\.234 or 1234.*--decimal"):
        rows(path)
    assert [rows(path, decimal=mark)[0][2] for mark in ("point", "comma")] == [1.234, 1234]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target,flow\na,b,1\n\nb,c,inf\n", "line 4: 'inf'"),
        ("source,target,flow\na,b,1e999\n", "line 2: '1e999'"),
        ("source,target,flow\na,b,1_0\n", "line 2: '1_0'"),
        ('source,target,flow\n"a\nz",b,1\nb,c,many\n', "line 4: 'many'"),
        ("source,target,flow\na,b,1,5\n", "line 2: 4 cells"),
        ("source,target,flow\na,,1\n", "line 2: 'target' is blank"),
        ('source,target,flow\na,"b,1\nc,d,2\n', "line 2: a quoted cell"),
        ("source;target;flow\na;b;1,5\nb;c;2.5\n", "line 3.*decimal mark"),
        ("source,target,flow,flow\na,b,1,2\n", "two columns are called 'flow'"),
        ("from,to,volume,count\na,b,1,2\n", "'volume' and 'count'.*--flow-column"),
        ("Von,Nach,Menge\n1,2,3\n", "--source-column"),
        ("Von,Nach\n1,2\n", "--source-column"),
        ("source,target,flow\n", "no rows"),
        ("", "no rows"),
        (b"\x00\x01\x02\x00\x00\x07", "binary"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut off"),
        (b"PK\x03\x04 and nothing more", "workbook"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=f"links.csv.*{message}"):
        rows(write("links.csv", text))


def test_flags_name_other_columns(edgeflow):
    flags = "--source-column", "von", "--target-column", "Nach", "--flow-column", "Menge"
    path = write("a.csv", "Von,Nach,Menge\n1,2,3\n")
    table = printed(edgeflow("decompose", path, *flags, "--out", "-"))
    assert table.iloc[0, :3].tolist() == ["1", "2", 3]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(path := write("book.xlsx", b""))
    return path


def test_workbooks():
    table = [["Survey"], [], ["From", "To", "Count"], *ROWS]
    assert rows(workbook(notes=[["hello"]], may=table)) == ROWS
    path = workbook(may=table, june=table[:4])
    with pytest.raises(InputError, match=r"may, june.*--sheet"):
        rows(path)
    assert rows(path, sheet="June") == ROWS[:1]
    with pytest.raises(InputError, match="sheet may, row 7: '#FORMULA-NOT-CALCULATED'"):
        rows(workbook(may=[*table, ["a", "b", "=1+1"]]))


def test_limits_hold_after_decompression(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 5000)
    with pytest.raises(InputError, match="5,000 bytes"):
        rows(write("big.csv", CLEAN * 1000))
    with pytest.raises(InputError, match="after decompression"):
        rows(write("big.csv.gz", gzip.compress(CLEAN.encode() * 1000)))
    with zipfile.ZipFile(path := write("big.xlsx", b""), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 100_000)
    with pytest.raises(InputError, match="after decompression"):
        rows(path)
    monkeypatch.setattr(limits, "EDGES", 2)
    with pytest.raises(InputError, match="more than 2 edges"):
        rows(write("few.csv", CLEAN))


names = st.text("=+-@'\",;#$ \n1xé", min_size=1, max_size=6).filter(lambda s: s == s.strip())


@pytest.mark.filterwarnings("ignore:.*are two nodes")
@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(names, names)
def test_any_name_is_no_formula_and_survives_a_round_trip(source, target):
    table = edgeflow_cli.infer([(source, target, 1.5)], method="zerofill").table
    written = csv_bytes(table)
    assert not written.split(b"\n", 1)[1].removeprefix(b'"').startswith((b"=", b"@", b"+x", b"-x"))
    assert rows(write("out.csv", written)) == [(source, target, 1.5)]


@given(st.lists(st.floats() | st.floats(-1e-3, 1e-3) | st.floats(1e14, 1e17), min_size=1))
def test_floats_are_written_as_python_writes_them(values):
    cells = csv_bytes(pd.DataFrame({"flow": values})).decode().splitlines()[1:]
    assert cells == ["" if np.isnan(value) else repr(value + 0.0) for value in values]


def test_mathematics_in_a_name_stays_text_on_the_map():
    result = edgeflow_cli.infer([(r"$\nonsense{$", "=1+1", 1)], method="flowssl")
    assert result.png().startswith(b"\x89PNG")
