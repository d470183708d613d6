"""Seeded mutations of each format: every one is read, or refused with a message."""

import io
import os
import random
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import geopandas
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat
from shapely import LineString
from support import ROOT, write

from edgeflow_cli import EdgeflowWarning, InputError
from edgeflow_cli.experiments.config import load_config
from edgeflow_cli.formats.readers.choose import read_quotes
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.jobs.surveying.inputs import Inputs

CASES = int(os.environ.get("EDGEFLOW_FUZZ_CASES", 400))
EXAMPLES = ROOT / "data" / "examples"
WATER = InputFile(EXAMPLES / "water.inp")
TOKENS = [
    *(bytes([byte]) for byte in b"\0\n\r\t\v\x1c \"',;|#%~<>[]{}:=-+.*&!?e019\x85\xa0\xff"),
    *map(str.encode, ["nan", "inf", "1e999", "null", "true", "...", "<<:", "---"]),
    *map(str.encode, ["²", "٣", "\u2028", "\ufeff", "\\ud800"]),
    *[
        b"9" * 30,
        b"9" * 5000,
        b"x" * 140_000,
        b"[" * 3000,
        b"\xff\xfe",
        b"source",
        b"flow",
        b"\n\n",
    ],
]


def network(path):
    survey = Inputs(InputFile(path), features=["all"] * (path.name == "town.csv")).load()
    assert not np.isinf(survey.flow).any()
    assert len(survey.links.place.number) == survey.network.m > 0


def roads(path):
    survey = Inputs(path, nonnegative=True, physics="auto").load()
    assert survey.lines is None or np.isfinite(survey.lines.points).all()


def workbook(path):
    """The mutated text is a sheet's XML."""
    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.save(blank := io.BytesIO())
    with zipfile.ZipFile(blank) as parts, zipfile.ZipFile(packed, "w") as archive:
        for name in parts.namelist():
            archive.writestr(name, path.read_bytes() if "sheet1" in name else parts.read(name))
    network(write("book.xlsx", packed.getvalue()))


def sheet_xml():
    text = '<c t="inlineStr"><is><t>{}</t></is></c>'.format
    rows = (
        "".join(map(text, ["from", "to", "flow"])),
        "<c><v>1</v></c><c><v>2</v></c><c><v>2.5</v></c>",
    )
    data = "".join(f"<row>{row}</row>" for row in rows)
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    return f'<worksheet xmlns="{space}"><sheetData>{data}</sheetData></worksheet>'


def binary(name, save):
    """A sample that is not text, as `save` writes it."""

    def read(path):
        if path.read_text("latin-1") == "sample":
            save(name)
            path.write_bytes(Path(name).read_bytes())
        Inputs(path, physics="auto").load()

    return read, "sample"


def zipped(name):
    LAYER.to_file("n.shp")
    with zipfile.ZipFile(name, "w") as archive:
        for part in "shp", "shx", "dbf", "prj":
            archive.write(f"n.{part}", f"roads/n.{part}")


def side_file(role):
    return lambda path: Inputs(WATER, **{role: InputFile(path)}).load()


def pypsa(path):
    """The mutated text is the folder's files, one after another."""
    names = "buses", "lines", "loads", "generators", "loads-p_set"
    for name, text in zip(names, path.read_bytes().split(b"\n\n"), strict=False):
        write(f"{name}.csv", text)
    Inputs(path.parent, physics="auto").load()


LAYER = geopandas.GeoDataFrame({"flow": [2.0]}, geometry=[LineString([(0, 0), (9, 0)])], crs=27700)
CASE = {"bus": [[1, 3, 0], [2, 1, 5]], "gen": [[1, 5]], "branch": [[1, 2, 0, 0.1, *[0] * 6, 1]]}
SAMPLES = {
    "a.zip": binary("a.zip", zipped),
    "a.parquet": binary("a.parquet", LAYER.to_parquet),
    "a.mat": binary("a.mat", lambda name: savemat(name, {"mpc": CASE})),
    "wkb.csv": (roads, f"flow,geom\n2,{LAYER.geometry[0].wkb_hex}\n"),
    "rates.csv": (
        lambda path: read_quotes(InputFile(path)),
        "pair,rate\nEUR/USD,1.1\nUSDJPY,160\n",
    ),
    "intervals.xml": (
        side_file("counts"),
        '<meandata><interval id="a" begin="0" end="00:00:09"><edge id="P1"><lane entered="4" '
        'departed="1"/></edge></interval><interval id="b" begin="0" end="18"><edge id="P1" '
        'left="4"/><edgeRelation from="P1" to="P2" count="2"/></interval></meandata>',
    ),
    "pypsa.txt": (
        pypsa,
        "name,v_nom,x,y\na,20,1,2\nb,20,1,3\n\nname,bus0,bus1,x,type,length\nl,a,b,2,,\nm,a,b,0,t,3"
        "\n\nname,bus\nd,b\n\nname,bus,p_nom,control\ng,a,9,Slack\n\n,d\n0,4\n1,5\n",
    ),
    "spans.csv": (
        side_file("counts"),
        "link_id,Day,Time "
        "Period,tz,flow,quality\n,,,,m3/h,\nP1,13.05.2024,7:00-8:00AM,CET,-9999,192\n"
        "P1,13.05.2024,8-9am,CEST,Ice,0\nP1,14.05.2024,09:00,CET,3,192\n",
    ),
    "days.csv": (
        side_file("counts"),
        "link_id,Yr,M,D,h1,h2,h3\nP1,24,5,13,1,2,3\nP1,24,5,14,4,,6\n",
    ),
    "clocks.csv": (
        lambda path: Inputs(WATER, path, combine="sum", step="30min").load(),
        "link_id,lane,time,register\n"
        + "".join(f"P1,{n % 2},2024-05-13 {n // 2}:00:0{n},{97 + n}\n" for n in range(8))
        + "".join(f"P2,1,2024-05-13 0:{15 * n:02},{n}\n" for n in range(4)),
    ),
    "gauges.csv": (side_file("counts"), "node,time,pressure,level\nJ1,1:00,4,\nJ2,2:00,5,1\n"),
    "states.csv": (side_file("counts"), "link_id,state\nP1,off\nLift,1\n"),
    "tags.csv": (
        lambda path: Inputs(
            WATER, write("c.csv", "time,a,b,c\n1,2,3,4\n2,3,4,5\n"), sensors=path
        ).load(),
        "sensor,measures,link_id,node,scale,error\na,flow,P1,,-2,1\na,,P2,,2,\nb,injection,,J1,,\n"
        "c,pressure,,J2,,\n",
    ),
    "town.csv": (network, (EXAMPLES / "town.csv").read_text()),
    "european.csv": (network, 'Titel\nfrom;to;count\n"a;1";b;1.234,5\nb;ü;\n'),
    "edges.txt": (network, "# nodes\n1 2 0.5\n2 3 1\n3 1\n"),
    "flow.tntp": (network, "<NUMBER OF ZONES> 1\n~ Tail Head Volume ;\n1 2 3 ;\n2 3 4.5 ;\n"),
    "water.inp": (
        network,
        "[TANKS]\na\n[PIPES]\np a b 1 ;x\n[PUMPS]\nq b c\n[COORDINATES]\na 1 2\nb 3 4\n"
        "[VERTICES]\np 2 2\n[STATUS]\nq Closed\n[CONTROLS]\nLINK q OPEN\n",
    ),
    "case.m": (
        network,
        "mpc.bus = [1 1 5];\nmpc.branch = [\n" + "1 2 0 0 0 0 0 0 0 0 1 0 0 5;\n" * 2 + "];",
    ),
    "a.mtx": (network, "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 4\n3 2 1\n"),
    "sheet.xml": (workbook, sheet_xml()),
    "nodes.csv": (side_file("nodes"), "node,x,y,injection,zone_id\nJ1,0,1,2,1\nJ2,3,4,,\n"),
    "counts.csv": (side_file("counts"), "link_id,from,to,flow\nP1,J1,J2,4\nP2,J3,J2,5\n"),
    "nodes.geojson": (
        side_file("nodes"),
        '{"features":[{"properties":{"id":"J1"},"geometry":{"type":"Point","coordinates":[1,2]}}]}',
    ),
    "lines.geojson": (
        roads,
        '{"features":[{"properties":{"flow":2,"oneway":"no"},"geometry":{"type":"LineString",'
        '"coordinates":[[1,2],[3,2]]}},{"geometry":{"type":"MultiLineString","coordinates":[[[2,2],[2,3]]]}}]}',
    ),
    "wkt.csv": (roads, 'flow,dir,wkt\n2,0,"LINESTRING (0 0, 9 0)"\n,1,"LINESTRING (4 0, 4 5)"\n'),
    "a.osm": (
        roads,
        '<osm version="0.6"><node id="1" lon="1" lat="2"/><node id="2" lon="1.1" lat="2"/>'
        '<way id="3"><nd ref="1"/><nd ref="2"/><tag k="highway" v="road"/>'
        '<tag k="oneway" v="-1"/><tag k="lanes" v="2"/></way></osm>',
    ),
    "a.net.xml": (
        roads,
        '<net><location netOffset="1,2" projParameter="!"/><edge id="e" from="a" to="b">'
        '<lane speed="9" allow="bus" shape="0,0 5,0"/></edge><junction id="a" x="0" y="0"/></net>',
    ),
    "edgedata.xml": (
        side_file("counts"),
        '<meandata><interval begin="0"><edge id="P1" entered="4"/></interval></meandata>',
    ),
    "a.graphml": (
        roads,
        '<graphml><key id="d" for="edge" attr.name="flow"><default>1</default></key>'
        '<graph edgedefault="undirected"><node id="a"/>'
        '<edge source="a" target="b"><data key="d">2</data></edge></graph></graphml>',
    ),
    "dates.csv": (
        side_file("counts"),
        "link_id,time,flow\nP1,2024-10-27 02:00+02:00,4\nP1,2024-10-27T02:00Z,5\n"
        'P2,"Oct 28, 2024 7:30 PM CET",6\nP2,29/10/2024 24:00 UTC+1,7\n',
    ),
    "wide.csv": (
        side_file("counts"),
        "date,hour,P1,P2\n2024-10-27,2,4,\n2024-10-27,2,5,1\n20241028,7,6,2\n",
    ),
    "points.csv": (side_file("counts"), "x,y,bearing,direction,flow\n200,301,90,,4\n0,150,,S,5\n"),
    "symbols.csv": (
        lambda path: read_quotes(InputFile(path)),
        "symbol,bid,ask\nEUR/USD,1,2\nBTCUSDT,0,0\n",
    ),
    "grid.m": (
        lambda path: Inputs(path, physics="auto").load(),
        "mpc.baseMVA = 9;\nmpc.bus = [1 3 0; 2 1 5];\nmpc.gen = [1 5];\n%{\n%}\n"
        "mpc.branch = [1 2 0 .1 0 0 0 0 1 2 1];\nmpc.dcline = [1 2 1 3 3];",
    ),
    "quotes.csv": (
        lambda path: read_quotes(InputFile(path)),
        (EXAMPLES / "quotes.csv").read_text(),
    ),
    "config.yaml": (load_config, (ROOT / "configs" / "minnesota.yaml").read_text()),
}


def mutate(data, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randint(0, len(data))
        stop = start + rng.choice([0, 0, 1, 1, 3, 10, 40, len(data)])
        copied = data[rng.randint(0, len(data)) :][: rng.randint(1, 20)]
        data = data[:start] + rng.choice([b"", copied, *rng.choices(TOKENS, k=3)]) + data[stop:]
    return data


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(name):
    (read, sample), rng = SAMPLES[name], random.Random(name)
    warnings.simplefilter("ignore", EdgeflowWarning)
    read(path := write(name, sample))
    sample = path.read_bytes()
    for _ in range(
        CASES // (10 if name in ("sheet.xml", "a.osm", "a.zip", "a.parquet", "a.mat") else 1)
    ):
        with suppress(InputError):
            read(write(name, mutate(sample, rng)))
