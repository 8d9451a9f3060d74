"""Every analysis, by name. Routes, tasks and commands are all made from this list."""

from importlib import import_module
from pathlib import Path
from typing import Any

from interlook.analyses.base import JobAnalysis, QuickAnalysis

_MODULES = (
    "interim.estimate",
    "interim.bootstrap",
    "interim.simulation",
    "recurrence.estimate",
    "recurrence.bootstrap",
    "recurrence.simulation",
    "three_state.fit",
    "three_state.selection",
    "three_state.predictions",
    "three_state.simulation",
    "designs.rmse",
    "designs.arm_dropping",
    "designs.boundaries",
    "monitoring.look",
)

_ALL = [
    import_module(f"interlook.analyses.{module}").ANALYSIS
    for module in _MODULES
    if Path(__file__).parent.joinpath(*module.split(".")).with_suffix(".py").exists()
]

ANALYSES: dict[str, QuickAnalysis[Any, Any] | JobAnalysis[Any, Any]] = {a.name: a for a in _ALL}
