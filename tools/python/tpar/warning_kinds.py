"""The two kinds of warning in a result; see docs/results.md."""
from __future__ import annotations

from typing import Any, Mapping

# These stand run after run. Any other name, known or not, is about the shot.
SETUP_WARNINGS = frozenset({"end_effects_ignored", "density_assumed", "length_unknown",
                            "radius_unknown", "wall_assumed", "efficiency_assumed",
                            "unit_assumed", "board_uncalibrated"})


def shot_warnings(result: Mapping[str, Any]) -> list[str]:
    """The warnings that make this result doubtful."""
    return [name for name in result["warnings"] if name not in SETUP_WARNINGS]


def setup_warnings(result: Mapping[str, Any]) -> list[str]:
    """The warnings that name something assumed or not stated."""
    return [name for name in result["warnings"] if name in SETUP_WARNINGS]
