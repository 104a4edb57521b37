"""Fit files and arrays, load stored runs, and follow and control a daemon. See docs/python.md."""
from .client import Control, Keys, RequestError, Subscriber
from .fitting import describe, example_trace, fit, fit_bins, fit_jointly, window_scan
from .options import keywords
from .raw_run import RawRun
from .result import Result
from .runlog import Log, LogError
from .scans import Scan, WindowScan
from .setups import Setup
from .warning_kinds import setup_warnings, shot_warnings

__all__ = ["Control", "Keys", "Log", "LogError", "RawRun", "RequestError", "Result", "Scan",
           "Setup", "Subscriber", "WindowScan", "describe", "example_trace", "fit", "fit_bins",
           "fit_jointly", "keywords", "setup_warnings", "shot_warnings", "window_scan"]
