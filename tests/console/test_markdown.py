"""What models write, as HTML. No browser is needed here."""

import re
from html import escape, unescape

import pytest

from blueprints.console.markdown import render


def shown(text):
    """The text of the HTML, with each formula's symbols in ⟦ ⟧."""
    html = re.sub(r"<math[^>]*>", "⟦", render(text)).replace("</math>", "⟧")
    return " ".join(unescape(re.sub(r"<[^>]+>|[\u2061-\u2063]", "", html)).split())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"So \(x^2\) and \( y \).", "So ⟦x2⟧ and ⟦y⟧."),
        (r"$|x|$, $\|x\|$", "⟦|x|⟧, ⟦‖x‖⟧"),
        ("$x^*$ and $y^*$", "⟦x∗⟧ and ⟦y∗⟧"),
        ("$a_1$ then $b_2$, $ c^2 $ and $ d $", "⟦a1⟧ then ⟦b2⟧, ⟦c2⟧ and ⟦d⟧"),
        (r"the $n$th, H$_2$O, 5$\times$3, $2x$, $5$", "the ⟦n⟧th, H⟦2⟧O, 5⟦×⟧3, ⟦2x⟧, ⟦5⟧"),
        ("其中$x$是变量，$$y=1$$。", "其中⟦x⟧是变量，⟦y=1⟧。"),
        ("$$\na\n=\nb\n$$", "⟦a=b⟧"),
        ("So: $$\na\n=\nb\n$$ holds", "So: ⟦a=b⟧ holds"),
        ("So:\n\\[\na\n+ b\n\n- c\n\\]\nThen", "So: ⟦a+b−c⟧ Then"),
        ("1. One\n   $$\n   a\n   - b\n   $$\n2. Two", "One⟦a−b⟧ Two"),
        ("- \\[\na\n=\nb\n\\]\n- Two", "⟦a=b⟧ Two"),
        ("> $$\n> a\n> =\n> b\n> $$", "⟦a=b⟧"),
        ("\\begin{align*}\na &= b \\\\[4pt]\nc &= d\n\\end{align*}", "⟦a=bc=d⟧"),
        ("```math\na=b\n```", "⟦a=b⟧"),
        ("| $|a|$ | b |\n|-|-|\n| \\(P(A|B)\\) | $\\|v\\|$ |", "⟦|a|⟧ b ⟦P(A|B)⟧ ⟦‖v‖⟧"),
        ("**$x$** costs $5, or $y$", "⟦x⟧ costs $5, or ⟦y⟧"),
        (r"$$a=b \tag{3}$$", "⟦a=b(3)⟧"),
        (r"$$a &= b \\ &= c$$", "⟦a=b=c⟧"),
        (r"$$\begin{equation}\begin{split}a&=b\end{split}\end{equation}$$", "⟦a=b(1)⟧"),
        (r"$x \text{ if $y_1$ is a_b}$", "⟦x if y1 is a_b⟧"),
        (r"$\sin x + \log_2 n < \max(a, b) \& c$", "⟦sinx+log2n<max(a,b)&c⟧"),
        (r"$\ce{2H2 + O2 -> 2H2O}$, $\ce{SO4^2- + Na+}$", "⟦2H2+O2⟶2H2O⟧, ⟦SO42−+Na+⟧"),
        (r"$1, \dotsc, \SI{3}{m/s}$", "⟦1,...,3m/s⟧"),
        ("$a+b+c+d+e+f=g+h+i$", "⟦a+b+c+⟧⟦d+e+f=⟧⟦g+h+i⟧"),
        ("$2x + 3xy$ and $2 < xy$", "⟦2x+3xy⟧ and ⟦2<xy⟧"),
        (r"$50% + \$2$", "⟦50%+$2⟧"),
        (r"$\sum_{\substack{i\\j}} \abs{\frac{a}{b}}$", "⟦∑ij|ab|⟧"),
        (r"\begin{equation}a\label{e}\end{equation} by $\eqref{e}$", "⟦a(1)⟧ by ⟦(1)⟧"),
    ],
)
def test_a_formula_is_typeset(text, expected):
    assert shown(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "$5 and $6",
        "From $5-$10, or $5/$6, to $1,000.50 ($900 net).",
        "US$5 or A$6, 5$ or 6$, 5 $ or 6 $, $ 5 or $ 6",
        "It was $5 but is now 4$.",
        "价格是$5，折扣后$4。",
        "$HOME/$USER, $PATH:$HOME, ${a}${b}, $MY_DIR/$MY_FILE and $a_b or $c_d",
        "Cheap is $, then $$ and $$$, or $$$$.",
        "Joe's is $$\nMario's is $$",
        "Price ($) and tax ($)",
        "$x = 5 and $y = 6",
    ],
)
def test_money_and_variables_stay_text(text):
    assert shown(text) == " ".join(text.split())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"`$x$` and $5 `a$` `\(y\)`", r"$x$ and $5 a$ \(y\)"),
        ("```latex\n$$\nx\n$$\n```\n\n    \\[\n    y\n    \\]", r"$$ x $$ \[ y \]"),
        ("```\n| $|a|$ |\n|-|\n```", "| $|a|$ | |-|"),
        (r"\$x\$, see \[1\] and \[citation needed\]", "$x$, see [1] and [citation needed]"),
        ("|A ($)|B ($)|\n|-|-|\n|$5|$6|\n|$|$$|", "A ($) B ($) $5 $6 $ $$"),
        ("| a | b |\n|-|-|\n| `x | y` | `p \\| q` |", "a b x | y p | q"),
        ("- Joe's: $$\n- Mario's: $$", "Joe's: $$ Mario's: $$"),
    ],
)
def test_code_and_escapes_hold_no_formula(text, expected):
    assert shown(text) == expected


@pytest.mark.parametrize(
    "latex",
    [
        r"\frac{a_1}{*b* <i>",
        r"\href{javascript:alert(1)}{x}",
        r"\style{position:fixed}{x}",
        r"\def\a{\a\a}\a",
        r"\newcommand{\a}[1]{\a{#1#1}}\a{x}",
        r"\de\hfill f\a{x}",
        "{" * 1900 + "x" + "}" * 1900,
        r"\sqrt" * 790 + " x",
        "x+" * 3000,
    ],
    ids=lambda latex: latex[:20],
)
def test_a_formula_that_cannot_be_typeset_is_shown_as_written(latex):
    source = rf"\({latex}\)"

    assert render(source) == f'<p><span class="formula verbatim">{escape(source)}</span></p>\n'


def test_a_formula_brings_no_style_link_or_id():
    html = render(
        r"$$\begin{align}\color{white}a&=\text{<b>}\hspace{999em}\hspace{-99em}\label{app}"
        r"\\ \eqref{app}\end{align}$$"
    )

    assert "<mtable" in html and "&lt;b&gt;" in html
    assert not re.search(r" (style|id|href)=|<a|<b|99", html)


@pytest.mark.parametrize(
    ("text", "html"),
    [
        ("| a |\n|-|\n| b<br>c<BR/>`<br>` |", "b<br />\nc<br />\n<code>&lt;br&gt;</code>"),
        ("![$x$](https://example.com) $y$", "<mi>y</mi>"),
        ("Use <br> there", "Use &lt;br&gt; there"),
        ("H<sub>2</sub>O, <kbd>Esc</kbd>", "H<sub>2</sub>O, <kbd>Esc</kbd>"),
        ('<sup onclick="x">2</sup> \\<u>a</u>', "&quot;&gt;2&lt;/sup&gt; &lt;u&gt;a"),
        ("> [!NOTE]\n> Mind", '<p class="markdown-alert-title">Note</p>'),
        ("> [!tip] Mind", 'alert-title">Tip</p>\n<p>Mind</p>\n</div>'),
        ("|a|\n|-|\n|<ul><li>*b*</li><li>c</li></ul>|", "<td>• <em>b</em><br />\n• c</td>"),
        ("- [x] Done", 'type="checkbox" checked'),
        ('A[^"><b>]\n\n[^"><b>]: Note', '<sup class="footnote-ref" data-note="1">1</sup>'),
        ("Text\n\n[^7]: Unused", "<span>7.</span><div><p>Unused</p>"),
        ("The class [^a] alone", "The class [^a] alone"),
        (
            "<details>\n<summary>More</summary>\n\n*a*\n</details>\nb",
            "More</summary>\n<p><em>a</em></p>\n</details>\n<p>b</p>",
        ),
    ],
)
def test_everyday_markdown(text, html):
    assert html in render(text)


@pytest.mark.parametrize(
    "text",
    [
        "1. <details><summary>More</summary>\n\nKept\n\n</details>",
        "- <details><summary>More</summary>\n  a\n- Kept\n\n</details>",
    ],
)
def test_details_that_outlast_their_list_item_lose_no_text(text):
    assert "Kept" in render(text)
