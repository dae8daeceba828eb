"""Tables 2.1 and 3.1 of the thesis: the errors to six digits, and the iterations exactly."""
import pytest
from report import thesis


@pytest.mark.parametrize("figure", [*thesis.TABLE_2_1.figures, *thesis.TABLE_3_1.figures],
                         ids=lambda figure: f"{figure.run.deck}, {figure.row}, {figure.column}")
def test_figure(minidd, figure):
    computed = figure.read(figure.run.record(minidd))
    assert figure.verdict(computed) == "reproduced", f"{computed} for the published {figure.published}"
