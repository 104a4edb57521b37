"""Follow and control a tpar daemon, load its stored runs, and fit arrays. See docs/python.md."""
from .client import Control, Keys, RequestError, Subscriber
from .fitting import Setup, fit, fit_bins, fit_jointly
from .runlog import Log, LogError, RawRun
from .warning_kinds import setup_warnings, shot_warnings

__all__ = ["Control", "Keys", "Log", "LogError", "RawRun", "RequestError", "Setup", "Subscriber",
           "fit", "fit_bins", "fit_jointly", "setup_warnings", "shot_warnings"]
