"""Users' text in LaTeX and on a page: as it was typed, and never as a command."""

import html
import re
import unicodedata

import projects
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtensor.suite.render import formulas, html_tables, latex_tables, letters, markdown, pdf
from mtensor.suite.render.table import Block, Group, Line, Table
from mtensor.suite.render.text import Text, markup

# Latin-1, the languages of Europe and of Vietnam, and Greek.
ALPHABETS = [
    *range(0xC0, 0x180),
    *range(0x218, 0x21C),
    *range(0x1EA0, 0x1EFA),
    *range(0x386, 0x3CF),
]
LETTERS = [letter for letter in map(chr, ALPHABETS) if letter.isalpha()]
SIGNS = "\u2013\u2014\u2018\u2019\u201c\u201d\u201e«»…±\u00d7÷·≤≥≠≈∞→∈√°²₁½µ§€%&#\u2212"


def table_of(names):
    lines = [Line([name], [[name]]) for name in names]
    return Table("tab:t", " ".join(names[:50]), ["A"], [Group(["B"])], [Block(lines)])


def test_latin_and_greek_letters_and_the_usual_signs_can_be_set():
    lacking = [sign for sign in (*LETTERS, *SIGNS) if "U+" in letters.in_latex(sign)]
    # These have a stroke or no upper case, and no font of LaTeX's own has them.
    assert "".join(lacking) == "ĦĸŦŧ"


def test_any_text_compiles_without_a_package(tmp_path):
    projects.need_latex("booktabs.sty")
    others = [*map(chr, range(1, 0x250)), "\u6570", "\U0001f600", "a\u0323\u0302\u0301", "\u0301"]
    names = [f"{sign}x" for sign in (*LETTERS, *SIGNS, *letters.MATH_COMMANDS, *others)]
    assert pdf.compile_text(latex_tables.fitted(table_of(names)), tmp_path).exists()
    assert "Missing character" not in (tmp_path / "all.log").read_text("latin-1")


@pytest.mark.parametrize(
    ("typed", "latex"),
    [
        ("Gauß\u2013Seidel", r"Gau\ss{}--Seidel"),
        ("Newton\u2019s ω ≤ 2", r"Newton's ${\omega}$ ${\le}$ 2"),
        ("Erdős, Łoś, Rényi", r"Erd\H{o}s, \L{}o\'{s}, R\'{e}nyi"),
        (unicodedata.normalize("NFD", "Rényi naïve"), r"R\'{e}nyi na\"{\i}ve"),
        ('"plain" --flag', "{``}plain'' -{}-flag"),
        ("1½", r"1$\scriptstyle 1/2$"),
        ("x²", r"x\textsuperscript{2}"),
    ],
)
def test_text_is_set_as_it_was_typed(typed, latex):
    assert letters.in_latex(typed) == latex
    assert letters.warning_for([typed]) is None


def test_what_cannot_be_set_is_named():
    assert "U+5F20" in letters.warning_for(["Ours", "by \u5f20"])
    assert letters.in_latex("\u5f20") == "{[}U+5F20{]}"


@given(st.text(r"<>&\{}$%#_^~|[]*`-ab\"'" + "\u00e9\u010d\u03b1\u5f20", min_size=1, max_size=12))
def test_plain_text_stays_text(typed):
    page = html_tables.written(table_of([typed]))
    cells = [re.sub("<[^>]*>", "", cell) for cell in re.findall(r"<td[^>]*>(.*?)</td>", page)]
    assert list(map(html.unescape, cells)) == [typed] * 2
    assert set(re.findall(r"</?(\w+)", page)) <= {
        "div",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
        "span",
        "wbr",
    }
    commands = set(re.findall(r"\\([a-zA-Z]+)", Text(typed).latex))
    assert all(name.startswith("text") or name in ("alpha", "v") for name in commands)


@pytest.mark.parametrize(
    ("latex", "on_a_page", "plain"),
    [
        (r"$P_{\max}$", "<var>P</var><sub>max</sub>", "P_max"),
        (r"$2\cdot10^{-3}$", "2·10<sup>\u22123</sup>", "2·10^\u22123"),
        (r"$\tilde{n}$-\textsc{Sor}", '<var>ñ</var>-<span class="small-caps">Sor</span>', "ñ-Sor"),
        (r"Gau\ss{} \& <b>", "Gauß &amp; &lt;b&gt;", "Gauß & <b>"),
        (r"Table \ref{tab:a}", "Table [tab:a]", "Table [tab:a]"),
    ],
)
def test_common_latex_is_typeset(latex, on_a_page, plain):
    assert formulas.shown(latex) == (on_a_page, plain)


@pytest.mark.parametrize("latex", [r"\mine{x}", "$x", "{a", "a}", "x^2", "$x^$", "{" * 5000])
def test_other_latex_is_passed_through_and_a_page_shows_the_plain_text(latex):
    text = markup(latex, otherwise="a < b")
    assert (text.latex, text.html, text.plain) == (latex, "a &lt; b", "a < b")


def test_a_report_has_formulas_and_users_dollars_are_none():
    page = markdown.in_html(f"$x^2$ and {markdown.escaped('$<i>y$')}")
    assert page == "<p><var>x</var><sup>2</sup> and $&lt;i&gt;y$</p>\n"
