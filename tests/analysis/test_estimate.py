import pytest

from lmpdrive.analysis import Estimate


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.321, 0.012, "0.321(12)"),
        (6.2e-4, 3.1e-5, "6.20(31)e-4"),
        (44.6, 1.2, "44.6(1.2)"),
        (4460, 120, "4.46(12)e3"),
        (1, 0.0996, "1.00(10)"),
        (0.5, 0, "0.5"),
        (0.2, 1e-18, "0.2"),
    ],
)
def test_the_bracket_notation(value, error, text):
    assert str(Estimate(value, error)) == text


def test_an_estimate_stands_in_for_a_number():
    estimate = Estimate(0.3214, 0.012)
    assert float(estimate) == 0.3214
    assert f"{estimate:.2f} {estimate:8.1e} {estimate:+.0%}" == "0.32  3.2e-01 +32%"
    assert f"{estimate} {estimate:>11}|{estimate:11}|" == "0.321(12)   0.321(12)|0.321(12)  |"
    with pytest.raises(ValueError, match="format"):
        format(estimate, "d")
