"""One trace in the layout of each instrument: time, ramp on channel 1 and charge on channel 2."""
import numpy as np
import pytest
import shots
from shots import text

TIME_S, RAMP_V, SIGNAL_V = shots.charge_trace(1000)
TIME_S = TIME_S - 0.1
CHARGE = ["--signal", "charge"]
RAMP = text("time_s,ramp_V", TIME_S, RAMP_V)


def labview(with_times):
    return (
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDecimal_Separator\t,\n"
        "Time\t09:15:02,25\n***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t1000\t1000\t\n"
        "Y_Unit_Label\tVolts\tVolts\t\nX_Dimension\tTime\tTime\t\nX0\t-1,0E-1\t-1,0E-1\t\n"
        "Delta_X\t0,000500\t0,000500\t\n***End_of_Header***\t\t\t\n"
        "X_Value\tDev1_ai0\tDev1_ai1\tComment\n"
        + "".join(f"{f'{t:.6f}' if with_times else ''}\t{a:.12g}\t{b:.12g}\n"
                  for t, a, b in zip(TIME_S, RAMP_V, SIGNAL_V)).replace(".", ","))


def tektronix():
    settings = ["Record Length,1.000000e+03", "Sample Interval,5.000000e-04",
                "Trigger Point,2.000000e+02", ",", "Source,CH2", "Vertical Units,V",
                "Horizontal Units,s", "Firmware Version,FV:v22.11"]
    settings += [","] * (len(TIME_S) - len(settings))
    return "".join(f"{setting},,{t:17.12f},{v:17.12f},\n"
                   for setting, t, v in zip(settings, TIME_S, SIGNAL_V))


def lecroy():
    rows = text("", TIME_S, -SIGNAL_V, form="{:.10e}").replace("e-0", "e-00").replace("e+0", "e+00")
    return ("LECROYWR104Xi,12345,Waveform\nSegments,1,SegmentSize,1000\n"
            "Segment,TrigTime,TimeSinceSegment1\n#1,20-Dec-2026 09:15:02,0\nTime,Ampl\n" + rows)


BOTH_CHANNELS = {
    "labview": labview(False),
    "labview with times": labview(True),
    "keysight": text("x-axis,1,2\nsecond,Volt,Volt", TIME_S, RAMP_V, SIGNAL_V, form="{:+.11E}"),
    "rigol": text("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.000000e-01,5.000000e-04",
                  np.arange(1000), RAMP_V, SIGNAL_V).replace("\n", ",\n"),
    "picoscope": text("Time;Channel A;Channel B\n(ms);(V);(mV)\n", 1e3 * TIME_S, RAMP_V,
                      1e3 * SIGNAL_V, separator=";").replace(".", ","),
}
ONE_CHANNEL = {"tektronix": tektronix(), "lecroy": lecroy()}


@pytest.fixture
def clean_K(fit):
    content = text("time_s,ramp_V,detector_V", TIME_S, RAMP_V, SIGNAL_V)
    return pytest.approx(fit(content, *CHARGE)["temperature_K"], rel=1e-4)


@pytest.mark.parametrize("name", BOTH_CHANNELS)
def test_both_channels_in_one_file(fit, refusal, clean_K, name):
    flags = [*CHARGE, "--ramp-column", 2, "--detector-column", 3]
    result = fit(BOTH_CHANNELS[name], *flags)
    assert result["temperature_K"] == clean_K and "unit_assumed" not in result["warnings"]
    seen = fit(BOTH_CHANNELS[name], *flags, "--describe")
    ends_s = [seen["columns"][0][end] * seen["roles"]["time"]["unit_SI"]
              for end in ("first", "last")]
    assert ends_s == pytest.approx(TIME_S[[0, -1]]) and seen["rows"] == 1000
    assert "choose the --ramp-column" in refusal(BOTH_CHANNELS[name])


@pytest.mark.parametrize("name", ONE_CHANNEL)
def test_a_file_for_each_channel(fit, clean_K, name):
    result = fit(ONE_CHANNEL[name], *CHARGE, ramp=RAMP)
    assert result["temperature_K"] == clean_K and "unit_assumed" not in result["warnings"]
