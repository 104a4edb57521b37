"""A file as people save it gives the result of a clean one; a damaged one gets file and line."""
import numpy as np
import pytest
import shots
from shots import ESCAPES_V, LIST, text

CENTRES_V, COUNTS = shots.bins()
BINS = text("barrier_V,counts", CENTRES_V, COUNTS)
TRACE = text("time_s,ramp_V,counts", *shots.count_trace())
CLEAN = {"list": LIST.read_text(), "bins": BINS, "trace": TRACE}


def by_line(change):
    return lambda content: "".join(change(line) + "\n" for line in content.splitlines())


def with_rows(change):
    def apply(content):
        header, *rows = content.splitlines()
        return "\n".join([header, *change(rows)]) + "\n"
    return apply


FORMS = {
    "bom": lambda content: content.encode("utf-8-sig"),
    "utf-16": lambda content: content.encode("utf-16"),
    "utf-16 without a mark": lambda content: content.encode("utf-16-be"),
    "code page": lambda content: ("Température à 4 °K\n" + content).encode("cp1252"),
    "crlf": lambda content: content.replace("\n", "\r\n"),
    "cr": lambda content: content.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda content: content.replace(",", ";"),
    "tabs": lambda content: content.replace(",", "\t"),
    "aligned": by_line(lambda line: "".join(f"{cell:>20}" for cell in line.split(","))),
    "decimal comma": lambda content: content.replace(",", ";").replace(".", ","),
    "quotes": by_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "quoted decimal comma":
        by_line(lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'),
    "no-break spaces": by_line(lambda line: line + "\u00a0"),
    "upper case": str.upper,
    "title": lambda content: "Shot 4711, 20.12.2026\n\n" + content,
    "numpy header": lambda content: "# " + content,
    "comments": with_rows(lambda rows: [*rows[:9], "# refilled at 12:30", *rows[9:], "# end"]),
    "blank rows": with_rows(lambda rows: ["", *rows[:9], ",,", *rows[9:], "", ""]),
    "trailing separator": by_line(lambda line: line + ","),
    "reversed": with_rows(reversed),
    "row numbers": lambda content: "".join(
        f"{number - 1 if number else ''},{line}\n"
        for number, line in enumerate(content.splitlines())),
}


@pytest.mark.parametrize("kind", CLEAN)
@pytest.mark.parametrize("form", FORMS)
def test_same_result(fit, kind, form):
    result = fit(FORMS[form](CLEAN[kind]))
    if kind == "list" and form in ("comments", "blank rows"):
        assert "skipped: 1, from line 1" in result.pop("notes")[0]
    assert result == fit(CLEAN[kind])


@pytest.mark.parametrize("header", [
    "Time (µs),Ramp [mV],Counts", "time/us,ramp/mV,counts", "Time,Ramp,Counts\nµs,mV,",
    "Time,Ramp,Counts\n(microseconds),(millivolts),(-)", "Time (us) A,Ramp (mV) CH1,Counts per bin",
    "TIME_US,RAMP_MV,COUNTS"])
def test_units(fit, header):
    time_s, ramp_V, counts = shots.count_trace()
    result = fit(text(header, 1e6 * time_s, 1e3 * ramp_V, counts).encode("cp1252"))
    assert result["temperature_K"] == pytest.approx(fit(TRACE)["temperature_K"], rel=1e-5)
    assert result["warnings"] == ["end_effects_ignored", "efficiency_assumed"]


def test_an_assumed_unit_is_a_warning(fit, list_K):
    content = text("escape voltage", 1e3 * ESCAPES_V)
    assert "unit_assumed" in fit(text("escape voltage", ESCAPES_V))["warnings"]
    result = fit(content, "--voltage-unit", "mV")
    assert result["temperature_K"] == pytest.approx(list_K)
    assert result["warnings"] == ["end_effects_ignored", "efficiency_assumed"]


def replace_line(content, number, line):
    lines = content.splitlines()
    lines[number - 1] = line
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("number", [2, 200, 401])
@pytest.mark.parametrize("line, cause", [
    ("3.1,NaN", '"NaN" is not a finite number'),
    ("inf,3", '"inf" is not a finite number'),
    ("#DIV/0!,3", "#DIV/0!"),
    ("3.1,", "empty"),
    ("3.1", "only 1 of 2 cells"),
    ("3.1,4,5", "3 cells"),
    ("3.1,-4", "not a whole number"),
    ("3.1,0.5", "not a whole number"),
    ("3.1 mV,4", "put the unit in the column's name"),
    ("9.9e37,4", "out of range"),
    ('3.1,"4', "quote"),
])
def test_damage_is_named_with_its_line(refusal, number, line, cause):
    message = refusal(replace_line(BINS, number, line))
    assert message.startswith(f"shot.csv:{number}: ") and cause in message


@pytest.mark.parametrize("cell", ["NaN", "about 3.2", "３．２"])
def test_a_damaged_first_row_is_not_taken_for_a_name(refusal, cell):
    content = replace_line(CLEAN["list"], 2, cell)
    assert refusal(content, "--escape-column", 1).startswith("shot.csv:2: ")


def test_damage_in_an_unused_column_is_harmless(fit):
    content = by_line(lambda line: line + (",pressure" if "counts" in line else ",1e-9"))(BINS)
    assert fit(content.replace(",1e-9", ",NaN", 1)) == fit(BINS)


def test_time_running_backwards(refusal):
    message = refusal(replace_line(TRACE, 900, "0.1,3.1,0"))
    assert message.startswith("shot.csv:900: time runs backwards")
    photons = replace_line(text("time_s", shots.TIMES_S), 50, "0.001")
    assert "shot.csv:50: time runs backwards" in refusal(
        photons, ramp=text("time_s,ramp_V", *shots.ramp()))


def test_a_lost_row_of_a_trace(refusal):
    assert "shot.csv:701: the samples are not evenly" in refusal(replace_line(TRACE, 700, ""))


def test_two_runs_in_one_file(refusal):
    assert refusal(BINS + BINS).startswith("shot.csv:402: ")
    assert "is on line 2 too" in refusal(BINS + BINS.split("\n", 1)[1])
    content = text("shot,escape_voltage_V", np.arange(len(ESCAPES_V)) // 2000, ESCAPES_V)
    assert refusal(content).startswith('shot.csv:2002: "shot" changes')


@pytest.mark.parametrize("name", ["counts/s", "count rate", "signal (Hz)", "cumulative counts"])
def test_rates_and_totals_are_not_taken_for_counts(refusal, name):
    assert "save the counts of each row" in refusal(BINS.replace("counts", name))


def test_a_running_total_gives_itself_away(refusal):
    content = text("barrier_V,total_counts", CENTRES_V[::-1], np.cumsum(COUNTS[::-1]))
    assert "running total" in refusal(content)


def test_an_ambiguous_comma_is_not_guessed(fit, refusal):
    content = text("escapes", np.linspace(3.199, 3.101, 99), form="{:.3f}").replace(".", ",")
    assert "--decimal comma" in refusal(content)
    assert fit(content, "--describe", "--decimal", "comma")["columns"][0]["max"] == 3.199


@pytest.mark.parametrize("content, cause", [
    (b"", "empty"), (b"escape_voltage_V\n", "no rows"), (b"PK\3\4xl/workbook", "save it as CSV"),
    (b"\x89HDF\r\n\x1a\n\0\0\0", "binary")])
def test_what_is_no_table(refusal, content, cause):
    assert cause in refusal(content)
