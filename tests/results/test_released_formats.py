"""What an earlier release saved still opens. The fixtures are never regenerated."""

from pathlib import Path

import numpy as np
import pytest

import hfcast
from hfcast.report.write import write_report
from hfcast.workers.pool import Pool
from tests.made_data import numbers

FORMAT_1 = Path(__file__).parent.parent / "fixtures" / "format_1"


@pytest.mark.parametrize("name", ["shops", "shops-forecast"])
def test_a_format_1_folder_opens_whole(name, tmp_path):
    results = hfcast.load_results(FORMAT_1 / "results" / name)
    for path in results.folder.glob("*.csv"):
        header, *rows = path.read_text("utf-8").splitlines()
        table = results.table(path.stem)
        assert set(header.split(",")) <= set(table) and len(table) == len(rows)
    assert "=north" in set(results.series["series"])
    write_report(results, tmp_path, Pool().run)
    assert results.verdicts[-1]["best"] in (tmp_path / "report.html").read_text("utf-8")


def test_a_format_1_config_gives_its_saved_results_and_compares_with_them():
    saved = hfcast.load_results(FORMAT_1 / "results" / "shops")
    fresh = hfcast.run(FORMAT_1 / "shops.yaml", jobs=1)
    np.testing.assert_allclose(numbers(fresh), numbers(saved), rtol=1e-6)
    for name in saved.table_names:
        assert set(saved.table(name)) <= set(fresh.table(name))
    assert len(hfcast.compare(saved, fresh).manifest["groups"]) == 1


def test_a_format_1_resolved_config_still_runs(monkeypatch):
    monkeypatch.chdir(FORMAT_1)
    saved = hfcast.load_results("results/shops")
    np.testing.assert_allclose(
        numbers(hfcast.run(saved.manifest["config"], jobs=1)), numbers(saved), rtol=1e-6
    )
