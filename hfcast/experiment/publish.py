"""Finishes a command: the manifest, the tables, the figures and the page."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from hfcast.experiment.data_records import describe_data
from hfcast.experiment.settings import Settings
from hfcast.experiment.study import Study
from hfcast.results.manifest import new_manifest
from hfcast.results.staging import WORKBOOK_FILE, staged
from hfcast.results.store import Results
from hfcast.workers.pool import Pool


class Destination:
    def __init__(self, kind: str, name: str, target: Path | None, staging: Path | None) -> None:
        self._kind = kind
        self._name = name
        self._target = target
        self._staging = staging

    def publish_study(
        self, study: Study, tables: Mapping[str, pd.DataFrame], pool: Pool, **entries: Any
    ) -> Results:
        config = study.plan.config
        described = {
            "data": describe_data(study.series),
            "seed": config.seed,
            "config": study.plan.resolved(),
        }
        entries = {
            **entries,
            "warnings": study.warnings,
            **described,
            "table_format": config.output.format,
        }
        return self.publish(tables, pool, config.output.figures, **entries)

    def publish(
        self, tables: Mapping[str, pd.DataFrame], pool: Pool, figures: bool, **entries: Any
    ) -> Results:
        results = Results(new_manifest(self._kind, self._name, **entries), tables, self._target)
        if self._staging is None:
            return results
        results.write(self._staging)
        if self._kind == "forecast":
            from hfcast.results.workbook import write_workbook

            write_workbook(results, self._staging / WORKBOOK_FILE)
        if figures:
            from hfcast.report.write import write_report

            write_report(results, self._staging, (Pool(1) if pool.is_remote else pool).run)
        return results


@contextmanager
def destination(kind: str, name: str, settings: Settings) -> Iterator[Destination]:
    """The folder appears when the block ends well."""
    target = None if settings.out is None else settings.out / name
    with nullcontext() if target is None else staged(target, kind) as staging:
        yield Destination(kind, name, target, staging)
