"""`fit` and `ageing`, on Tables 2 and 3 of the luminance guide, part 2."""

import datetime
import tomllib

import numpy as np
import openpyxl
import pytest
from scipy import stats

from photobench.formats.stated import read_stated
from photobench.procedures import CONFIGS

TEMPERATURE = CONFIGS / "budgets" / "temperature-coefficient.csv"
HISTORY = CONFIGS / "budgets" / "calibration-history.csv"

DAYS = [
    datetime.date(2018, 3, 25),
    datetime.date(2019, 4, 2),
    datetime.date(2021, 1, 7),
    datetime.date(2022, 6, 1),
]
VALUES = [1002.5, 1001.4, 1000.6, 998.9]


@pytest.fixture
def run(cli, tmp_path):
    def run(command, content, *options, status=0):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "table.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        done = cli(command, path, "--json", "--trials", 1000, *options, status=status)
        return done.err if status else done.json

    return run


def history(spelling="%Y-%m-%d", head="date,value", row="{},{}"):
    days = (spelling(day) if callable(spelling) else day.strftime(spelling) for day in DAYS)
    return "\n".join([head, *map(row.format, days, VALUES)])


def test_the_temperature_coefficient_in_all_three_ways(cli):
    document = cli("fit", TEMPERATURE, "--json", "--trials", 100_000).json
    slope = document["results"]["slope"]
    assert (slope["value"], slope["unit"]) == (pytest.approx(-1.52535e-4, abs=5e-10), "1/K")
    assert document["fit"]["s_slope"] == pytest.approx(2.87028e-5, abs=5e-11)
    assert document["fit"]["u_slope_matus"] == slope["u"] == pytest.approx(6.09499e-5, abs=5e-11)
    assert slope["monte_carlo"]["u"] == pytest.approx(6.070e-5, rel=0.012)


@pytest.mark.parametrize(
    ("head", "row", "options"),
    [
        ("x,y,u_x,u_y", "{0},{1},0.5,0.001", ()),
        ("T [°C];Y;u(Y);u(T) / mK", "{0};{1};0.001;500", ()),
        ("T,u（t）,Y,u(Y)\n°C,mK,-,-", "{0},500,{1},0.001", ()),
        ("No.,T,uncertainty,Y,U (k=2)", "1,{0},0.5,{1},0.002", ()),
        ("Y\tT", "{1}\t{0}", ("--x", "T", "--u-x", 0.5, "--u-y", 0.001)),
        ("", "7 {0} {1}", ("--x", 1, "--y", 2, "--u-x", 0.5, "--u-y", 0.001)),
    ],
)
def test_columns_of_uncertainties_find_their_values(run, head, row, options):
    points = np.loadtxt(TEMPERATURE, delimiter=",", skiprows=2, usecols=(0, 2), encoding="utf-8")
    document = run("fit", "\n".join([head, *(row.format(*point) for point in points)]), *options)
    assert document["results"]["slope"]["u"] == pytest.approx(6.09499e-5, abs=5e-11)


def test_a_weighted_polynomial_with_relative_uncertainties_and_a_prediction(run):
    x, y = np.arange(6.0), np.array([1.0, 2.1, 4.9, 10.2, 16.8, 26.1])
    text = "t / s,U / V,u / %\n" + "\n".join(f"{a},{b},2" for a, b in zip(x, y, strict=True))
    document = run("fit", text, "--degree", 2, "--weighted", "--scatter", "ignore", "--at", 7)
    known, matrix = np.polyfit(x, y, 2, w=50 / y, cov="unscaled")
    np.testing.assert_allclose(document["fit"]["covariance"], matrix[::-1, ::-1], rtol=1e-9)
    powers, found = np.array([49, 7, 1]), document["results"]["y(7)"]
    assert [found["value"], found["u"] ** 2] == pytest.approx(
        [known @ powers, powers @ matrix @ powers]
    )
    assert document["results"]["c2"]["unit"] == "V/s^2" and "outside" in document["warnings"][0]


@pytest.mark.parametrize(
    ("command", "text", "options", "message"),
    [
        ("fit", "x,y\n1,2\n2,3", (), "2 points show no scatter"),
        ("fit", "x,y\n1,2\n1,3\n1,4", (), "different values of x"),
        ("fit", "x,y\n1,2\n2,?\n3,4\n4,4", (), "line 3"),
        ("fit", "x,y,u\n1,2,1\n2,3,-1\n3,4,1", (), "line 3: 'u' is negative"),
        ("fit", "x,y,U(y)\n1,2,1\n2,3,1\n3,4,1", (), "Add its factor"),
        ("fit", "x,y\n1,2\n2,3\n3,5", ("--y", "z"), "no column 'z'"),
        ("fit", "x,y\n1,2\n2,3\n3,5", ("--weighted",), "uncertainty above zero"),
        ("fit", "1,5,2\n2,5,3\n3,5,5", (), "Choose it with --y"),
        ("fit", history(), (), "use 'ageing'"),
        ("ageing", "h,L\n1,2\n2,3", (), "three calibrations"),
        ("ageing", "t / h,L,M\n1,2,3\n2,3,4\n3,4,4", (), "Choose it with --column"),
        ("ageing", history().replace("2019-04-02", "2019-02-31"), (), "line 3"),
        ("ageing", history().replace("2019-04-02", "spring"), (), "line 3"),
        ("ageing", history().replace("2018-03-25", "spring"), (), "line 2"),
        ("ageing", history().replace("2022-06-01", "last June"), (), "line 5"),
        ("ageing", history("%m/%d/%Y").replace("/25/", "/05/"), (), "--dates"),
        ("ageing", history(), ("--until", "2020-01-01"), "after the last calibration"),
    ],
)
def test_bad_tables(run, command, text, options, message):
    assert message in run(command, text, *options, status=2)


def test_the_ageing_of_a_luminance_standard(run):
    document = run("ageing", HISTORY, "--until", 132.33)
    ageing, drift = document["results"].values()
    assert (ageing["value"], ageing["unit"]) == (pytest.approx(7.732e-5, abs=5e-9), "1/h")
    assert (ageing["u"], ageing["dof"]) == (pytest.approx(5.72e-6, abs=5e-9), pytest.approx(4))
    assert document["fit"]["r_squared"] == pytest.approx(0.9786, abs=5e-5)
    assert [drift["value"], drift["u"]] == pytest.approx([20 * ageing["value"], 20 * ageing["u"]])
    expected = {
        "per_hour": (7.732e-5, 5.72e-6),
        "corrected": (20 * 7.732e-5, 20 * 5.72e-6),
        "uncorrected": (0, 20 * np.hypot(7.732e-5, 5.72e-6)),
    }
    for use, line in document["certificate"].items():
        ((name, data),) = tomllib.loads(line).items()
        stated = read_stated(data, "", name, HISTORY, "")
        assert [stated.value, stated.u] == pytest.approx(expected[use], rel=5e-3)


@pytest.mark.parametrize(
    "content",
    [
        history(),
        history("%m/%d/%Y"),
        history('"%B %d, %Y"', ""),
        history(lambda day: (day - datetime.date(1899, 12, 30)).days),
        history("%Y%m%d"),
        history(
            "%d-%b-%y",
            "Lab\tCertificate no.\tCalibrated\tL / (cd/m²)\tU (k=2)",
            "NMI\t41\t{}\t{}\t6",
        ).encode("utf-16"),
        history(
            "%d/%m/%Y",
            "Normal 7;;\nStand;01/02/2023;\n;;\nDatum;Leuchtdichte in cd/m²;Bemerkung",
            "{};{};geprüft",
        )
        .replace(".", ",")
        .encode("cp1252"),
        "workbook",
    ],
    ids=range(8),
)
def test_dates_as_spreadsheets_save_them(run, tmp_path, content):
    if content == "workbook":
        book, content = openpyxl.Workbook(), tmp_path / "history.xlsx"
        for row in [("Date", "L"), *zip(DAYS[::-1], VALUES[::-1], strict=True)]:
            book.active.append(row)
        book.save(content)
    line = stats.linregress([(x - DAYS[-1]).days / 365.25 for x in DAYS], np.divide(VALUES, 998.9))
    ageing, drift = run("ageing", content, "--until", "2024-06-01")["results"].values()
    assert [ageing["value"], ageing["u"]] == pytest.approx([line.slope, line.stderr], rel=1e-9)
    assert (ageing["unit"], drift["value"]) == ("1/year", pytest.approx(line.slope * 731 / 365.25))


def test_two_calibrations_need_their_uncertainties(run):
    document = run("ageing", "hours,I,u\n0,100,0.3\n10,100,0.4")
    assert document["results"]["ageing"]["u"] == pytest.approx(5e-4)
    assert "taken as independent" in document["warnings"][0]


def test_the_table_is_never_written_over(run, tmp_path):
    assert "would be lost" in run("ageing", history(), "--output", tmp_path / "table.csv", status=2)


def test_an_empty_column_of_uncertainties_is_named(run):
    document = run("fit", "T,Y,u(Y)\n1,2.1,\n2,3.9,\n3,6.2,\n4,7.9,")
    assert "The column 'u(Y)' is empty." in document["warnings"]
