"""Limits that a figure meeting its target stays within, but for a chance of about 1 in 1000."""
import math
import statistics

SIGMAS = 3.1


def check_temperatures(results, true_K, bias, scatter=None):
    assert [result["status"] for result in results] == ["ok"] * len(results)
    errors = [result["temperature_K"] / true_K - 1 for result in results]
    mean, spread = statistics.mean(errors), statistics.stdev(errors)
    print(f"{len(errors)} runs at {true_K} K: bias {mean:+.4f}, scatter {spread:.4f}")
    assert abs(mean) <= bias + SIGMAS * spread / math.sqrt(len(errors))
    assert scatter is None or spread <= scatter * (1 + SIGMAS / math.sqrt(2 * len(errors)))


def check_temperature(result, true_K):
    """The truth lies within four of the interval's half widths."""
    assert result["status"] == "ok", result
    low_K, high_K = result["interval_K"]
    assert abs(math.log(result["temperature_K"] / true_K)) < 2 * math.log(high_K / low_K), result


def fitted(results):
    """What a replay must give again, bit for bit."""
    keys = ["status", "temperature_K", "interval_K", "counts_used", "p_value", "warnings"]
    return [[result.get(key) for key in keys] for result in results]
