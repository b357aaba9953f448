"""Finishes a command: the manifest, the tables, the figures and the page."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hfcast.commands.settings import Settings
from hfcast.config.schema import Output
from hfcast.core.progress import Listener
from hfcast.core.series_table import ResultTable
from hfcast.engine.pretrained import weights_revisions
from hfcast.engine.study import Study
from hfcast.results.authorship import record_files
from hfcast.results.data_tables import describe_data
from hfcast.results.file_names import WORKBOOK_FILE
from hfcast.results.manifest import installed_versions, new_manifest, write_manifest
from hfcast.results.repetition import differences, input_digests
from hfcast.results.staging import latest_results, staged
from hfcast.results.store import Results, load_results
from hfcast.workers.pool import Pool


@dataclass(frozen=True)
class Destination:
    kind: str
    name: str
    target: Path | None
    staging: Path | None
    pool: Pool  # draws the figures
    listener: Listener
    manifest: dict[str, Any]  # empty until the results are published

    def last_results(self) -> Results | None:
        """Returns the results that the last run of this kind left in the folder, or None."""
        folder = self.target and latest_results(self.target, self.kind)
        return None if folder is None else load_results(folder)

    def publish_study(
        self, study: Study, tables: Mapping[str, ResultTable], **entries: Any
    ) -> Results:
        config = study.plan.config
        described: dict[str, Any] = {
            "data": describe_data(study.series),
            "seed": config.seed,
            "config": study.plan.resolved(),
            "inputs": input_digests(study),
            "weights": weights_revisions(study.plan),
            "versions": installed_versions(study.plan.libraries),
        }
        if record := study.plan.repeats:
            changes = differences(record.manifest, described)
            study.warn(*changes)
            described["repeats"] = {
                "created": record.manifest.get("created"),
                "differences": changes,
            }
            if not changes:
                self.listener.note("The data and the versions are those that run.json records.")
        entries = {
            **entries,
            "warnings": study.warnings,
            **described,
            "table_format": config.output.format,
            "byte_order_mark": config.output.byte_order_mark,
        }
        return self.publish(tables, config.output, **entries)

    def publish(self, tables: Mapping[str, ResultTable], output: Output, **entries: Any) -> Results:
        self.manifest.update(new_manifest(self.kind, self.name, **entries))
        results = Results(self.manifest, tables, self.target)
        if self.staging is None:
            return results
        with self._report(results, self.staging, output):
            results.write(self.staging, self.listener)
            if output.tables and self.kind != "explore":
                from hfcast.report.paper_tables import write_paper_tables

                write_paper_tables(results, self.staging, output.tables)
            if self.kind == "forecast":
                from hfcast.results.workbook import write_workbook

                write_workbook(results, self.staging / WORKBOOK_FILE, self.listener)
        record_files(self.manifest, self.staging)
        write_manifest(self.manifest, self.staging)
        return results

    def _report(
        self, results: Results, folder: Path, output: Output
    ) -> AbstractContextManager[None]:
        if not output.figures:
            return nullcontext()
        from hfcast.report.write import report_under_way

        return report_under_way(results, folder, self.pool.run, self.listener, output.figure_format)


@contextmanager
def destination(kind: str, name: str, settings: Settings) -> Iterator[Destination]:
    """Opens a results folder, which appears only if the block ends without an error."""
    target = None if settings.out is None else settings.out / name
    manifest: dict[str, Any] = {}
    folder = nullcontext() if target is None else staged(target, kind, manifest, settings.listener)
    with folder as staging:
        yield Destination(
            kind,
            name,
            target,
            staging,
            Pool() if settings.pool.is_remote else settings.pool,
            settings.listener,
            manifest,
        )
