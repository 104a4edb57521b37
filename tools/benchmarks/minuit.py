"""A cold fit with its interval, against a precomputed table under Minuit, as ALPHA's fitter is.

Usage: minuit.py LIBRARY, which is built from table_likelihood.c
"""
import ctypes
import math
import statistics
import sys
import time

# Minuit2's own C++ classes. The class iminuit.Minuit spends far longer in Python than they take.
from iminuit._core import FCN, MnMigrad, MnMinos, MnStrategy, MnUserParameterState

SHOTS = 21
REPEATS = 200
TOLERANCE = 0.1  # Minuit's default.
AGREEMENT = 0.003


class CompiledCost:
    """iminuit calls a cost that has this attribute directly from C++."""

    def __init__(self, library: ctypes.CDLL) -> None:
        signature = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_uint32,
                                     ctypes.POINTER(ctypes.c_double))
        self.ctypes = signature(("table_cost", library))

    def __call__(self, x: object) -> float:
        raise RuntimeError("iminuit went through Python, which would slow the baseline unfairly")


def time_minuit(cost: CompiledCost, start: list[float], counts: int) -> tuple[float, list[float]]:
    """Only MIGRAD and MINOS are timed, at their fastest strategy."""
    function = FCN(cost, None, True, 0.5)
    strategy, state = MnStrategy(0), MnUserParameterState()
    state.add("log_T", start[0], counts ** -0.5)
    state.add("last_u", start[1], 2 * counts ** -0.5)
    start_s = time.perf_counter()
    for _ in range(REPEATS):
        minimum = MnMigrad(function, state, strategy)(0, TOLERANCE)
        error = MnMinos(function, minimum, strategy)(0, 0, TOLERANCE)
    elapsed_s = (time.perf_counter() - start_s) / REPEATS
    return elapsed_s, [math.exp(error.min + step) for step in (0, error.lower, error.upper)]


def compare(library: ctypes.CDLL, counts: int) -> None:
    ours_s, theirs_s = [], []
    for shot in range(SHOTS):
        start, ours_K = (ctypes.c_double * 2)(), (ctypes.c_double * 3)()
        if not library.choose_shot(counts, shot, start):
            sys.exit(f"shot {shot} gave no fit")
        ours_s.append(library.time_our_fit_s(ours_K))
        elapsed_s, theirs_K = time_minuit(CompiledCost(library), list(start), counts)
        theirs_s.append(elapsed_s)
        if any(abs(a / b - 1) > AGREEMENT for a, b in zip(ours_K, theirs_K)):
            sys.exit(f"the two sides disagree on shot {shot}: {list(ours_K)} and {theirs_K}")
    ours, theirs = statistics.median(ours_s), statistics.median(theirs_s)
    print(f"cold fit with interval, {counts} counts: {1e6 * ours:.4g} us; "
          f"a table under Minuit: {1e6 * theirs:.4g} us; {theirs / ours:.4g} times faster")


def main() -> None:
    library = ctypes.CDLL(sys.argv[1])
    library.choose_shot.argtypes = [ctypes.c_double, ctypes.c_uint64, ctypes.c_void_p]
    library.choose_shot.restype = ctypes.c_bool
    library.time_our_fit_s.restype = ctypes.c_double
    for counts in 100, 10000:
        compare(library, counts)


if __name__ == "__main__":
    main()
