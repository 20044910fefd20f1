import pytest
from hypothesis import given
from hypothesis import strategies as st

from damopso._utils.csvtext import escape, unescape

AWKWARD = st.text("'=+-@ \t\r\na1＝")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@SUM(A1)", "\t1", "\r1", "  =A1", "＝1"])
def test_a_formula_is_put_behind_an_apostrophe(text):
    assert escape(text) == "'" + text


@pytest.mark.parametrize("text", ["", "steel", "a=b", "'tis", " padded", "3-way"])
def test_harmless_text_is_unchanged_both_ways(text):
    assert escape(text) == unescape(text) == text


@given(AWKWARD | st.text())
def test_any_text_reads_back_and_starts_no_formula(text):
    assert unescape(escape(text)) == text
    assert not escape(text).lstrip().startswith(tuple("=+-@"))
