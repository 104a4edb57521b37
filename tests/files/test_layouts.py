"""Tables that are not one plain row for each sample give the result of one that is."""
import io

import numpy as np
import pytest
import shots
from shots import ESCAPES_V, LIST, TIMES_S, text

TIME_S, RAMP_V, COUNTS = shots.count_trace()
HEADER = "time_s,ramp_V,counts"
TRACE = text(HEADER, TIME_S, RAMP_V, COUNTS)
RAMP = text("time_s,ramp_V", *shots.ramp())


@pytest.fixture
def trace_K(fit):
    return pytest.approx(fit(TRACE)["temperature_K"], rel=1e-6)


def saved(arrays, **options):
    file = io.StringIO()
    np.savetxt(file, arrays, **options)
    return file.getvalue()


@pytest.mark.parametrize("header, scale, flags", [
    ("escape_energy_eV", 1, []), ("E (meV)", 1e3, []), ("ENERGY [MEV]", 1e3, []),
    ("escapes", 1e3, ["--voltage-unit", "meV"])])
def test_an_energy_is_the_barrier_itself(fit, list_K, header, scale, flags):
    result = fit(text(header, scale * ESCAPES_V), *flags, "--set", "barrier.gain=15")
    assert result["temperature_K"] == pytest.approx(list_K)
    assert "unit_assumed" not in result["warnings"]


def test_one_array_a_line(fit, refusal, trace_K, list_K):
    arrays = (TIME_S, RAMP_V, COUNTS)
    assert fit(saved(arrays, header="time_s ramp_V counts"))["temperature_K"] == trace_K
    by_number = ["--time-column", 1, "--ramp-column", 2, "--detector-column", 3]
    assert fit(saved(arrays, delimiter=","), *by_number)["temperature_K"] == trace_K
    labelled = "".join(f"{name};" + saved([array], delimiter=";").replace(".", ",")
                       for name, array in zip(HEADER.split(","), arrays))
    assert fit(labelled)["temperature_K"] == trace_K
    assert fit(saved([ESCAPES_V]), "--escape-column", 1)["temperature_K"] == list_K

    message = refusal(labelled.replace("time_s;0,0", "time_s;zero"))
    assert message.startswith("shot.csv:2: column 1") and "counts cells" in message
    assert "the one above has 2000" in refusal(saved(arrays[:2]) + saved([COUNTS[1:]]))


def test_a_line_of_megabytes(fit, list_K):
    content = saved([ESCAPES_V], delimiter="," + " " * 600, header="escape_voltage_V")
    assert fit(content)["temperature_K"] == list_K


def with_blanks(values, first, end, blank=""):
    return [f"{value:.12g}" if first <= i < end else blank for i, value in enumerate(values)]


@pytest.mark.parametrize("header, blank", [(HEADER, ""), (HEADER, "NaN"), ("", "")])
def test_channels_that_begin_late_and_end_early(fit, header, blank):
    flags = ["--time-column", 1, "--ramp-column", 2, "--detector-column", 3]
    result = fit(text(header, TIME_S, with_blanks(RAMP_V, 40, 2000, blank),
                      with_blanks(COUNTS, 7, 1950, blank), form="{}"), *flags)
    assert "the first 40 and the last 50 rows" in result["notes"][0]
    cut = fit(text(header, TIME_S[40:1950], RAMP_V[40:1950], COUNTS[40:1950]), *flags)
    assert result["temperature_K"] == pytest.approx(cut["temperature_K"], rel=1e-6)


def test_rows_that_are_left_out_keep_their_time(fit, refusal):
    content = text("counts,pressure", with_blanks(COUNTS, 100, 2000), RAMP_V, form="{}")
    curved = text("time_s,ramp_V", TIME_S, RAMP_V ** 8)
    flags = ["--sample-period", "250us"]
    whole_K = fit(text("counts", COUNTS), *flags, ramp=curved)["temperature_K"]
    assert fit(content, *flags, ramp=curved)["temperature_K"] == pytest.approx(whole_K, rel=1e-3)
    assert "--ramp-duration" in refusal(content, *flags, "--ramp-from", 4, "--ramp-to", 3)


@pytest.mark.parametrize("ending", ["", ","])
def test_a_cell_too_many_is_no_short_channel(refusal, ending):
    rows = [f"{i},{9 - i},{i}{ending}" for i in range(8)]
    for damaged in 4, 7:
        lines = [HEADER, *rows[:damaged], f"{damaged},{9 - damaged},0,5", *rows[damaged + 1:]]
        assert f"shot.csv:{damaged + 2}: 4 cells" in refusal("\n".join(lines))


def test_a_gap_within_a_channel_is_refused(refusal):
    counts = with_blanks(COUNTS, 5, 2000)
    counts[698] = ""
    assert refusal(text(HEADER, TIME_S, RAMP_V, counts, form="{}")).startswith(
        "shot.csv:700: column 3 (counts): the cell is empty")


@pytest.mark.parametrize("header", ["x-axis,1,2,3", "Zeit,1,2,3", "t,0,2,3", "0,1,2,3"])
def test_channels_named_by_numbers(fit, refusal, trace_K, header):
    content = text(header, TIME_S, RAMP_V / 2, RAMP_V, COUNTS + 0.0, form="{:.12f}")
    time = ["--time-column", "position:1"]
    assert "give name:2 or position:2" in refusal(
        content, *time, "--ramp-column", 2, "--detector-column", 3)
    for choices in ("name:2", "name:3"), ("position:3", "position:4"):
        result = fit(content, *time, "--ramp-column", choices[0], "--detector-column", choices[1])
        assert result["temperature_K"] == trace_K


@pytest.mark.parametrize("lengths", [[4], [300], [0, 3, 700]])
def test_events_with_trailing_samples(fit, lengths):
    rows = "".join(f"0;{round(1e12 * time_s)};{i % 9}.5;0x4000"
                   + ";7" * lengths[i % len(lengths)] + "\n" for i, time_s in enumerate(TIMES_S))
    result = fit("CHANNEL;TIMETAG;ENERGY (keV);FLAGS;SAMPLES\n" + rows, "--time-unit", "ps",
                 ramp=RAMP)
    assert result["temperature_K"] == pytest.approx(
        fit(text("time_s", TIMES_S), ramp=RAMP)["temperature_K"], rel=1e-6)


@pytest.mark.parametrize("line_end, encoding", [("\n", "utf-8"), ("\r\n", "cp1252")])
def test_a_large_file_is_read_in_pieces_as_it_is_whole(tpar, tmp_path, line_end, encoding):
    lines = text("Time (µs),ramp_V,counts", *shots.count_trace(40_000)).splitlines()
    lines[20_000:20_000] = ["", "# refilled"]
    for damaged in False, True:
        lines[30_000] += "?" * damaged
        content = line_end.join(["Shot 7", *lines]).encode(encoding)
        (tmp_path / "shot.csv").write_bytes(content)
        with open(tmp_path / "shot.csv") as file:
            [whole] = tpar.json("fit", "--describe", "-", stdin=file, exit_code=damaged)
        [pieces] = tpar.json("fit", "--describe", "shot.csv", exit_code=damaged)
        assert repr(pieces).replace("'shot.csv", "'-") == repr(whole) and whole["rows"] == 40_000
    assert pieces["message"].startswith("shot.csv:30002: ")


def npy_bytes(save):
    file = io.BytesIO()
    save(file, ESCAPES_V)
    return file.getvalue()


@pytest.mark.parametrize("content, name", [
    (npy_bytes(np.save), ".npy"), (npy_bytes(np.savez_compressed), ".npz"),
    (b"\x89HDF\r\n\x1a\n\0\0\0", "HDF5"), (b"root\0\0\xf3\xc8", "ROOT"),
    (b"TDSm\x0e\0\0\0", "TDMS"), (b"MATLAB 5.0 MAT-file" + bytes(200), "MATLAB"),
], ids=lambda value: value[:5])
def test_binary_formats_are_named(refusal, content, name):
    message = refusal(content)
    assert name in message and "tpar.fit" in message and "Other formats" in message


def test_a_word_is_no_signature(fit, refusal, list_K):
    assert fit("root cause: none\n" + LIST.read_text())["temperature_K"] == list_K
    assert "ROOT" not in refusal("root cause: none\n")
