import numpy as np
import pytest

from parbem import InputError
from parbem.chaos.separated import Separated, table, variable
from parbem.expressions.scope import Scope

A, B, X = np.linspace(0.5, 2, 5), np.linspace(-1, 1, 5), np.linspace(-2, 2, 7)


def evaluate(source, separated=True, t=0.3):
    random = {"a": variable(A), "b": variable(B)} if separated else {"a": A[:, None], "b": B[:, None]}
    return Scope({"pi": np.pi}, "ab").expression(source, "data")({"x": X, "t": t, "pi": np.pi} | random)


def random_expression(random, depth):
    if depth == 0:
        return random.choice(["a", "b", "x", "t", "1.5", "(a + x)"])
    forms = ["({} + {})", "({} - {})", "({} * {})", "{} / (3 + sin({}))", "cos({})", "exp(sin({}))", "exp(-{}/9)"]
    forms += ["({})**2", "where(x > 0, {}, {})", "max({}, {})", "({} if b > 0 else {})"]
    return random.choice(forms).format(random_expression(random, depth - 1), random_expression(random, depth - 1))


@pytest.mark.parametrize("seed", range(5))
def test_factors_never_change_a_value(seed):
    random = np.random.default_rng(seed)
    for _ in range(60):
        text = random_expression(random, 3)
        factored, plain = np.broadcast_arrays(table(evaluate(text)), evaluate(text, separated=False))
        np.testing.assert_allclose(factored, plain, rtol=1e-9, atol=1e-10, err_msg=text)


def test_a_travelling_wave_with_random_gain_and_phase_has_two_terms():
    value = evaluate("exp(a - 1/(10*t**2)) * cos(a + b - (t - x))")
    assert isinstance(value, Separated)
    assert len(value.terms) == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [("2^3*2", 16), ("-2^2", -4), ("7/2", 3.5), ("1 < 2 < 3", 1), ("1 > 2 or not 0", 1), ("(2 > 1) + (3 > 1)", 2)],
)
def test_arithmetic(text, expected):
    assert evaluate(text) == expected


@pytest.mark.parametrize("text", ["exp(-1/t**2)", "exp(a - 1/t**2)", "exp(-a/t**2)", "exp(-a*(3 + x)/t**2)"])
def test_a_smooth_start_is_zero_at_time_zero(text):
    assert not np.any(table(evaluate(text, t=0.0)))


def test_a_callable_gets_what_it_names():
    np.testing.assert_allclose(evaluate(lambda x, a, scale=2: scale * a * x), 2 * np.outer(A, X))
    with pytest.raises(InputError, match="uses 'q'"):
        evaluate(lambda q: q)


@pytest.mark.parametrize("text", ["exp(x)", "exp(a + x)", "exp(a * x)"])
def test_exponentials_keep_their_values_on_both_sides_of_underflow(text):
    x = np.array([-np.inf, -1e300, -800, -746.1, -745, -700, -1, 0, np.nan])
    for some in x, x[:-1]:
        found = table(Scope({}, "a").expression(text, "data")({"x": some, "a": variable(A)}))
        expected = np.exp({"exp(x)": some, "exp(a + x)": A[:, None] + some, "exp(a * x)": A[:, None] * some}[text])
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=0 if text == "exp(x)" else 1e-322)
