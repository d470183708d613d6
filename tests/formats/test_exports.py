"""Series as they are exported. In most, L1 splits into L2 and L3 as 5 to 2 and 3."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import CASES, printed, write

import edgeflow_cli as ef
from edgeflow_cli.formats import limits
from edgeflow_cli.jobs.surveying.inputs import Inputs

quiet = pytest.mark.filterwarnings("ignore::edgeflow_cli.EdgeflowWarning")
FORK = CASES / "cumulative-totals/links.csv"
NINE, V = "2024-05-13 09:00", "links.csv --nonnegative --counts"


def at(run, time):
    table = printed(run)
    return table["flow"][table["time"] == time].astype(float).tolist()


def read(text, network=FORK, **how):
    """Times × the links that have readings."""
    survey = Inputs(network, counts=write("c.csv", text.replace(" | ", "\n")), **how).load()
    labels = [""] if survey.timeline is None else survey.timeline.labels
    return pd.DataFrame(survey.grid(), labels).dropna(axis=1, how="all")


def series(values, header="time,L1", step="h", start="2024-05-13"):
    times = pd.date_range(start, periods=len(values), freq=step)
    return header + "".join(f"\n{time},{value}" for time, value in zip(times, values, strict=True))


def same(found, expected):
    np.testing.assert_allclose(np.squeeze(found.to_numpy()), np.array(expected, dtype=float))


@pytest.mark.parametrize(
    ("name", "command", "time", "flows", "said"),
    [
        (
            "sentinel-in-series",
            "river.csv --counts gauges.csv",
            "2024-01-18",
            [122, 61, 183],
            "-999999",
        ),
        ("sentinel-in-series", f"{V} loops.csv", NINE, [1000, 400, 600], "-1 is taken"),
        ("sentinel-in-series", "links.csv --counts loops.csv", NINE, [1000, 400, 600], "-1 is"),
        ("quality-flag-ignored", "links.csv --counts scada.csv", NINE, [1000, 400, 600], "'Bad'"),
        (
            "quality-flag-ignored",
            "links.csv --counts tags.csv",
            "2024-05-13 06:00",
            [500, 200, 300],
            "",
        ),
        (
            "cumulative-totals",
            f"{V} meters.csv --column register=reading",
            NINE,
            [1000, 400, 600],
            "",
        ),
        (
            "lane-dropout-summed",
            f"{V} lanes.csv --combine sum",
            NINE,
            [1000, 400, 600],
            "fewer lanes",
        ),
        (
            "units-row-and-status-words",
            f"{V} units.csv",
            "2024-05-13 06:00",
            [500, 200, 300],
            "units",
        ),
        (
            "units-row-and-status-words",
            f"{V} words.csv",
            "2024-05-13 07:00",
            [600, 240, 360],
            "Ice",
        ),
        ("mixed-intervals", f"{V} counts.csv", NINE, [1000, 400, 600], "as counts"),
        ("mixed-intervals", f"{V} counts.csv --step 15min", NINE, [250, 100, 150], "as counts"),
        ("mixed-intervals", f"{V} counts.csv --step 1h,mean", NINE, [1000, 100, 900], ""),
        ("timestamps-seconds-apart", f"{V} scada.csv", "2024-05-13 10:00", [1200, 480, 720], "8 s"),
        ("split-date-columns", f"{V} ymdh.csv", "2024-05-13 7:00", [500, 200, 300], "gap"),
        ("split-date-columns", f"{V} atr.csv", "2024-05-13 7:00", [500, 200, 300], "gap"),
        ("no-date-order-flag", f"{V} dots.csv", "06.05.2024 07:00", [500, 200, 300], ""),
        ("by-day-headings", f"{V} ampm.csv", "2024-05-13 11:00", [600, 240, 360], ""),
        ("by-day-headings", f"{V} tmas.csv", "2024-05-13 01:00", [600, 240, 360], ""),
        ("by-day-headings", f"{V} scats.csv", "2024-05-13 00:15", [600, 240, 360], ""),
        ("wide-headers", f"{V} remarks.csv", "2024-05-13 06:00", [500, 200, 300], "Remarks"),
        ("wide-headers", "ids.csv --counts units.csv", "2024-05-13 06:00", [500, 200, 300], ""),
    ],
)
def test_cases(name, command, time, flows, said, case):
    run = case(name, f"infer {command}")
    assert at(run, time) == pytest.approx(flows, rel=0.04)
    assert said in run.stderr if said else not run.stderr


@quiet
@pytest.mark.parametrize("name", ["export.csv", "both.csv"])
def test_a_column_for_each_direction_gives_the_net_flow(name):
    folder = CASES / "entsoe-export"
    same(read((folder / name).read_text(), folder / "borders.csv"), [-400, -250, 300])


def test_both_ends_of_a_line_are_not_its_two_directions():
    with pytest.raises(ef.InputError, match="conflicts"), pytest.warns(match="changes sign"):
        read("time,A>B,B>A | 1,400,-398 | 2,-20,21")


@quiet
def test_other_cases():
    folder = CASES / "time-span-as-offset"
    found = read((folder / "c.csv").read_text(), folder / "l.csv")
    assert len(found) == 5
    assert found[1]["2024-05-07 07:00-08:00"] == 400
    gauge = (CASES / "units-row-and-status-words/gauge.rdb").read_text()
    same(read(gauge, flow_column="1001_00060"), [500, 600, 800, 1000])
    webtris = (CASES / "split-date-columns/webtris.csv").read_text()
    assert read(webtris, flow_column="Total Volume").shape == (4, 2)


@pytest.mark.parametrize(
    ("text", "flags", "flows"),
    [
        (
            series([9000, 9010, 9030, 9060], "time,reading,link_id").replace("0\n", "0,L1\n")
            + ",L1",
            "",
            [10, 20, 30],
        ),
        ("time,L1 | 06/05/2024,1 | 05/06/2024,2", "", [1, 2]),
        ("link_id,Survey,flow | L1,2024-05-13,1 | L1,2024-05-14,2", "", [1, 2]),
        ("link_id,Survey,flow | L1,2024-05-13,1 | L1,2024-05-14,2", "--combine sum", [1, 2]),
        ("link_id,Jahr,flow | L1,2023,1 | L1,2024,2", "", [1, 2]),
        ("link_id,year,month,flow | L1,2023,1,1 | L1,2023,2,2 | L1,2024,1,3", "", [1, 2, 3]),
        (
            "link_id,Tag der Messung,Weekday,hour,flow | L1,2024-05-13,Mon,7,1 | "
            "L1,2024-05-14,Tue,7,2",
            "",
            [1, 2],
        ),
        ("link_id,date,Total,7:00,8:00,count | L1,2024-05-13,x,1,2,3", "", [1, 2]),
        ("link_id,time,flow,Flag | L1,1,1,7 | L1,2,9,E | L1,3,3,7", "", [1, 3]),
        ("time,L1,Sum | 1,1,1 | 2,2,2", "", [1, 2]),
        ("time,L1 | 1,1 | 2,-5 | 3,3", "--nonnegative", [1, 3]),
        ("link_id,lane,time,flow | L1,1,1,1 | L1,2,1,2 | L1,1,2,3 | L1,2,2,4", "", [3, 7]),
        ("time,L1 | 1,1 | 2,-9999 | 3,3", "", [1, -9999, 3]),
        (
            "time,L1,L2 | 7:00,1, | 7:20,,1 | 8:00,2, | 8:20,,1 | 9:00,3, | 9:20,,1 | 9:40,,",
            "",
            [1, 2, 3],
        ),
    ],
)
def test_the_first_advice_works_when_followed(text, flags, flows, edgeflow):
    command = ["infer", str(FORK), "--counts", str(write("c.csv", text.replace(" | ", "\n")))]
    command += [*flags.split(), "--method", "zerofill", "--out", "-"]
    said = edgeflow(*command, status=None).stderr
    advice = re.search(r'(?:add|as in) (--[a-z-]+[ =](?:"[^"]+"|\S+?))[.,;]?\s', said, re.I)[1]
    table = printed(edgeflow(*command, *shlex.split(advice))).query("link_id == 'L1' and measured")
    assert table["flow"].tolist() == flows


@quiet
def test_numbered_times_of_day():
    periods = "".join(f" | 2024-05-13,{n},{n % 7}" for n in range(1, 49))
    assert read("date,period,L1" + periods).index[[0, 47]].tolist() == [
        "2024-05-13 0:00",
        "2024-05-13 23:30",
    ]
    found = read("Year,Day,HM,L1 | 2024,134,100,1 | 2024,134,45,2", column="time=Year+Day+HM")
    assert found[0].to_dict() == {"2024-05-13 0:45": 2, "2024-05-13 1:00": 1}


@quiet
def test_lanes_through_a_clock_change_and_beside_their_total():
    lanes = {"1": 30, "2": 40, "Total": 70}
    rows = [
        f"L1,{lane},2024-11-03 {hour}:00,{n}" for hour in (0, 1, 1, 2) for lane, n in lanes.items()
    ]
    same(read("\n".join(["link_id,lane,time,flow", *rows]), combine="sum"), [70] * 4)


def test_a_wide_register_goes_by_its_tag():
    text = series([9000, 9010, 9030, 9060])
    with pytest.warns(ef.EdgeflowWarning, match="line 2: L1 only rises.*--sensors"):
        read(text)
    same(read(text, column="register=L1"), [None, 10, 20, 30])
    tags = write("tags.csv", "sensor,measures,link_id,scale\nL1,register,L1,2\n")
    same(read(text, sensors=tags), [None, 20, 40, 60])
    meters = (FORK.with_name("meters.csv").read_text().split("\nL2"))[0]
    same(read(meters, sensors=tags)[1:4], [1200, 1600, 2000])


@quiet
@pytest.mark.parametrize(
    ("totals", "flows"),
    [
        ([99_970, 99_980, 99_995, 5, 20], [10, 15, 10, 15]),
        ([65_500, 65_520, 4, 24, 40], [20, 20, 20, 16]),
        ([51_000, 51_010, 3, 15, 30], [10, None, 12, 15]),
        ([51_000, 51_010, 0, 51_030, 51_045, 51_050, 51_060], [10, None, None, 15, 5, 10]),
        ([51_000, 51_010, "", 51_030, 51_045], [10, None, None, 15]),
        ([9021, 9432, 9840, 411, 820], [411, 408, None, 409]),
        ([5100, 5210, 5330, 84_440, 84_550], [110, 120, None, 110]),
        ([51_000, 51_010, 51_006, 51_020], [10, -4, 14]),
    ],
)
def test_registers_roll_over_and_are_reset(totals, flows):
    text = series([f"L1,{total}" for total in totals], "time,link_id,totaliser")
    same(read(text), [None, *flows])


@quiet
@pytest.mark.parametrize(
    ("values", "kept"),
    [
        ([50, -9999, 60], False),
        ([-50, -9999, 60], False),
        ([50, 65535, 60], False),
        ([50, 7999, 60], False),
        ([50, -1022, 60], False),
        ([500, -122, 600], True),
        ([50, 3.4e38, 60], False),
        ([50_000, -999, 60_000], False),
        ([-800, -999, 600], True),
        ([9000, 9999, 8000], True),
        ([2, -1, 3], True),
        ([50, "I/O Timeout", 60], False),
        ([50, "#DIV/0!", 60], False),
    ],
)
def test_a_code_is_told_from_a_value(values, kept):
    more = [values[0], values[2]] * 2
    same(read(series(values + more)), [values[0], values[1] if kept else None, values[2], *more])


@quiet
@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("L1_quality", "Good", "Bad_CommFailure"),
        ("L1 Status", "192", "24"),
        ("valid", "TRUE", "FALSE"),
        ("is_bad", "0", "1"),
        ("Questionable", "False", "True"),
        ("QC", "", "Suspect"),
    ],
)
def test_flags(header, good, bad):
    found = read(series([f"5,{good},7", f"0,{bad},7"], f"time,L1,{header},L2"))
    same(found, [[5, 7], [None, 7 if "L1" in header else None]])


def test_the_users_codes_are_silent_and_serve_snapshots():
    same(read("link_id,flow | L1,4 | L2,n.v. 2 | L3,0.0", missing=["n.v. 2", 0]), 4)
    with pytest.raises(ef.InputError, match=r"line 3: 'Ice'.*--missing"):
        read("link_id,flow | L1,4 | L2,Ice")


@pytest.mark.parametrize("lost", ["L1,2,3,", "L1,2,3,0", "L1,2,3,-1", ""])
def test_a_lost_lane_is_a_gap_however_it_is_written(lost):
    rows = [f"L1,{lane},{time},{40 + 10 * lane}" for time in (1, 2, 3) for lane in (1, 2)]
    with pytest.warns(ef.EdgeflowWarning) as said:
        found = read(
            "\n".join(["link_id,lane,time,count", *rows[:5], lost]), combine="sum", nonnegative=True
        )
    same(found, [110, 110, None])
    assert "fewer lanes" in str(said[-1].message)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("direction", "NS"),
        ("lane", "12"),
        ("tz", ["Oslo", "Cork"]),
        ("hours", [12, 24]),
        ("Unit", "ab"),
    ],
)
def test_an_unused_column_that_matters_is_warned_of(header, values):
    with pytest.warns(ef.EdgeflowWarning, match=f"'{header}' varies, and is not used"):
        read(f"link_id,flow,{header},note | L1,5,{values[0]},a | L2,3,{values[1]},b")


def test_each_columns_role_is_told(edgeflow):
    write("c.csv", "Pipe No,Yr,M,D,Q,Quality,Crew\nL1,2024,5,13,4,Good,x\nL1,2024,5,14,5,Good,y\n")
    flags = "--column", "link_id=Pipe No", "--column", "flow=Q", "--column", "time=D+M+Yr"
    run = edgeflow("infer", str(FORK), "--counts", "c.csv", *flags, "--out", "out")
    roles = json.loads(Path("out/infer.json").read_text())["summary"]["columns"]["c.csv"]
    assert list(roles.values()) == ["link_id", "time", "time", "time", "flow", "quality", None]
    assert "Not used in c.csv: Crew." in run.stdout
    assert "time: Yr, M, D; flow: Q" in Path("out/infer.html").read_text()
    for column, message in ("flow=Flux", "no column 'Flux'"), ("flux=Q", "no role 'flux'"):
        with pytest.raises(ef.InputError, match=message):
            ef.infer(FORK, counts="c.csv", column=[column, "link_id=Pipe No"])


@pytest.mark.parametrize(
    "text",
    [
        "time,L1 | 2024-11-03 07:00-08:00,1 | 2024-11-03 08:00-09:00,2",
        "time,L1 | 2024-11-03T07:00/2024-11-03T08:00,1 | 2024-11-03T08:00/2024-11-03T09:00,2",
        "time,L1 | 2024-11-02T23:00-08:00,1 | 2024-11-03T00:00-08:00,2",
        "datetime,tz_cd,L1 | 2024-11-03 08:00,BST,1 | 2024-11-03 08:00,GMT,2",
        "From,To,L1 | 2024-11-03 07:00,2024-11-03 08:00,1 | 2024-11-03 08:00,2024-11-03 09:00,2",
        "link_id,date,start,end,count | L1,2024-11-03,7:00,8:00,1 | L1,2024-11-03,8:00,9:00,2",
        "TIMESTAMP,RECORD,L1 | 03-NOV-24 07.00.00.000000 AM,0,1 | 03-NOV-24 08.00.00.000000 AM,1,2",
        "time,L1 | 2024-11-03 07:00,1 | 2024-11-03 08:00,2 | Total,3",
        ",L1 | 2024-11-03 07:00,1 | 2024-11-03 08:00,2",
        "MTU,L1 | 03.11.2024 07:00 - 03.11.2024 08:00 (CET),1 | 03.11.2024 08:00 - 03.11.2024 "
        "09:00 (CET),2",
        "Year,Month,Day,Hour,L1 | 24,Nov,3,7,1 | 24,Nov,3,8,2",
        "MM,HH,D,M,Yr,L1 | 0,7.0,3,11,2024.0,1 | 0,8.0,3,11,2024.0,2",
        "Date,Time,L1 | 2024-11-03,700,1 | 2024-11-03,800,2",
        "Count Date,Start Time,End Time,L1 | 3 Nov 2024,7:00 AM,8:00 AM,1 | 3 Nov 2024,8:00 "
        "AM,9:00 AM,2",
        "link_id,year_record,month_record,day_record,h7,h8 | L1,2024,11,3,1,2",
    ],
)
@quiet
def test_seven_and_eight_oclock(text):
    survey = Inputs(FORK, counts=write("c.csv", text.replace(" | ", "\n"))).load()
    assert (survey.timeline.instants - pd.Timestamp("2024-11-03").timestamp()).tolist() == [
        25200,
        28800,
    ]
    assert survey.grid()[:, 0].tolist() == [1, 2]


@quiet
@pytest.mark.parametrize("seed", range(5))
def test_any_mix_of_clocks_keeps_each_sensors_total(seed):
    rng, files, totals = np.random.default_rng(seed), [], []
    for link, minutes in zip(["L1", "L2", "L3"], rng.choice([5, 15, 60, 180], 3), strict=True):
        times = pd.date_range("2024-05-13", periods=720 // minutes, freq=f"{minutes}min")
        times += pd.to_timedelta(rng.integers(-4, 9, len(times)), "s")
        files.append(
            pd.DataFrame({"link_id": link, "time": times, "count": rng.poisson(9, len(times))})
        )
        totals.append(files[-1]["count"].sum())
    for step in None, "5min", "1h", "6h":
        survey = Inputs(FORK, counts=files, step=step).load()
        assert survey.grid().sum(axis=0) == pytest.approx(totals)


@quiet
def test_a_long_count_is_shared_as_the_others_vary_and_a_rate_is_not():
    quarters = ["400,10", ",10", ",30", ",30"]
    text = series(quarters * 3, "time,L1,L2", "15min")
    same(read(text, step="15min,sum")[0][:4], [50, 50, 150, 150])
    same(read(text, step="15min,mean")[0][:4], [400] * 4)
    same(
        read(series([*quarters * 3, "400,10"], "time,L1,L2", "15min"), step="1h,sum")[1],
        [80, 80, 80, None],
    )


@quiet
def test_a_sensor_that_changes_its_step():
    hourly = series([80] * 14, start="2024-05-12 10:00")
    same(read(hourly + series([20] * 40, "", "15min"), step="1h,sum"), [80] * 24)


def test_a_wide_file_past_the_limit_is_refused_unread(monkeypatch):
    monkeypatch.setattr(limits, "LINK_TIMES", 200)
    with pytest.raises(ef.InputError, match="more than 200 links × times"):
        read(series(["1,2,3"] * 100, "time,L1,L2,L3") + "\nno,such,row,could,be,read")
