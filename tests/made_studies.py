"""Loaded data with nothing fitted, for tests of one stage alone."""

from dataclasses import replace
from pathlib import Path

from hfcast.config.load_plan import plan_from
from hfcast.core.progress import Listener
from hfcast.engine.study import open_study


def study_of(frame, data=None, **config):
    """Of a table from `table_of`. Its series are the total, and then the shops."""
    defaults = {
        "data": {"time": "date", "value": "sales", **(data or {})},
        "hierarchy": ["shop"],
        "evaluation": {"horizon": 3},
        "models": ["theta"],
    }
    plan = plan_from(defaults | config, "sales", Path(), needs_source=False)
    return open_study(replace(plan, frame=frame), Listener())
