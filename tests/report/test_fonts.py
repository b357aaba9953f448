from io import BytesIO
from pathlib import Path

import pytest
from matplotlib import get_data_path
from matplotlib.image import imread

from hfcast.report.figures import fonts
from hfcast.report.figures.chart import Chart, Line, Style, Subplot
from hfcast.report.figures.drawing import draw


@pytest.fixture(autouse=True)
def installed_fonts(monkeypatch, tmp_path):
    """A damaged font, and those that come with matplotlib. Of Japanese, STIX has only の."""
    (tmp_path / "damaged.ttf").write_text("not a font")
    files = [tmp_path / "damaged.ttf", *Path(get_data_path(), "fonts", "ttf").glob("*.ttf")]
    monkeypatch.setattr(fonts, "findSystemFonts", lambda: list(map(str, files)))
    fonts._families_with.cache_clear()
    yield
    fonts._families_with.cache_clear()


@pytest.mark.parametrize(
    ("text", "families", "notice"),
    [
        ("Łódź, Київ\n", [], ""),
        ("の", ["STIXGeneral"], ""),
        ("เชียงใหม่ 東京", [], "For the boxes, install a font: Noto Sans CJK, Noto Sans Thai."),
        ("दिल्ली", [], "For the boxes, install a font: Noto Sans Devanagari."),
        ("🏭", [], "Boxes stand for symbols that no installed font has."),
    ],
)
def test_an_installed_font_is_used_and_a_missing_one_is_named(text, families, notice):
    assert fonts.fonts_for(text) == (["DejaVu Sans", *families], notice)


def test_a_figure_with_boxes_has_a_line_for_the_notice():
    def height(label):
        chart = Chart("name", "", "", [Subplot([Line([0], [0], Style("#000"), label)])])
        return len(imread(BytesIO(draw(chart, ["png"])["png"])))

    assert height("a") == height("の") < height("東")
