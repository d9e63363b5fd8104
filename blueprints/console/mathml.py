"""LaTeX as MathML that holds no style, link or id."""

from contextlib import suppress
from html.entities import html5
from xml.etree import ElementTree

import regex
from math_core import LatexError, LatexToMathML

# math-core parses by recursion, and running out of stack or memory there ends the process. So a
# formula is short and shallow, and defines no macro: one can double its text at each expansion.
_MAX_CHARACTERS, _MAX_DEPTH = 4000, 40
_DEFINITION = regex.compile(
    r"\\(?:[gex]?def|(?:future)?let|[a-z]*(?:command|environment)|Declare[A-Za-z]+)(?![A-Za-z])"
)

# Its contents are `\g<inner>`. Possessive, so that an unclosed group is read only once.
_GROUP = r"\s*\{(?<inner>(?<balanced>(?:[^{}\\]++|\\.|\{(?&balanced)\})*+))\}"
_ALIGNED_AT = r"\\begin\{(alignat\*?|alignedat)\}\{\d+\}"
# What models write and math-core lacks, as the nearest that it has.
_REWRITES = [
    (regex.compile(pattern, regex.S), replacement)
    for pattern, replacement in {
        r"\\\\\s*\[-?[\d.]+\s*[a-z]{2}\]": r"\\\\",
        r"(?<=\d ?)%": r"\\%",  # as a comment, it would hide the rest of its line
        r"\\(?:[mh]box|textnormal)(?![A-Za-z])": r"\\text",
        r"\\math(?:ds|bbm)(?![A-Za-z])": r"\\mathbb",
        r"\\pmb(?![A-Za-z])": r"\\boldsymbol",
        r"\\([QC])(?![A-Za-z])": r"\\mathbb{\1}",
        r"\\(sgn|tr|Tr|rank|diag|lcm|sech|csch|arccot)(?![A-Za-z])": r"\\operatorname{\1}",
        r"\\(?:tiny|small|normalsize|large|Large|LARGE|[hH]uge|hfill|smash)(?![A-Za-z])": " ",
        r"\\dots[cbimo](?![A-Za-z])": r"\\dots",
        r"\\math[clr]lap(?![A-Za-z])": " ",
        r"\\euro(?![A-Za-z])": "€",
        r"\\AA(?![A-Za-z])": "Å",
        r"\\emph(?![A-Za-z])": r"\\textit",
        r"\\cancelto\{([^{}]*)\}" + _GROUP: r"\\cancel{\g<inner>}^{\1}",
        r"\\(?:SI|qty)\{([^{}]*)\}" + _GROUP: r"\1\\,\\mathrm{\g<inner>}",
        r"\\(?:si|pu)" + _GROUP: r"\\mathrm{\g<inner>}",
        r"\\qed(?![A-Za-z])": r"\\square",
        r"\\color\{#\w+\}|\\(?:textcolor|colorbox)\{[#\w]+\}": " ",
        r"\\abs" + _GROUP: r"\\left|\g<inner>\\right|",
        r"\\norm" + _GROUP: r"\\left\\|\g<inner>\\right\\|",
        r"\\substack" + _GROUP: r"\\begin{subarray}{c}\g<inner>\\end{subarray}",
        _ALIGNED_AT: r"\\begin{\1}",
        r"\\(begin|end)\{(?:split|alignedat)\}": r"\\\1{aligned}",
        r"\\(begin|end)\{(?:alignat|flalign)(\*?)\}": r"\\\1{align\2}",
        r"\\(begin|end)\{displaymath\}": r"\\\1{equation*}",
        r"\\(begin|end)\{smallmatrix\}": r"\\\1{matrix}",
        r"\\begin\{eqnarray\*?\}": r"\\begin{darray}{rcl}",
        r"\\end\{eqnarray\*?\}": r"\\end{darray}",
        r"(?<=\\begin\{array\}\{[^\n]{0,40})@\{\}": "",
    }.items()
]
_TEXT = regex.compile(r"(\\text(?:bf|it|rm|tt|sf)?)" + _GROUP, regex.S)
_CHEMISTRY = regex.compile(r"\\ce" + _GROUP, regex.S)
# The everyday part of mhchem: charges, counts, arrows and spaces.
_CHEMISTRY_REWRITES = {
    r"\^(\d*[+-]|\d+)": r"^{\1}",
    r"(?<=[\w)\]])([+-])(?=\s|$|\([a-z])": r"^{\1}",
    r"(?<=[A-Za-z)\]])(\d+)": r"_{\1}",
    r"->\[([^\]]*)\]": r"\\xrightarrow{\1}",
    r"<=>": r"\\rightleftharpoons ",
    r"<->": r"\\leftrightarrow ",
    r"->": r"\\longrightarrow ",
    r"<-": r"\\longleftarrow ",
}
_ENVIRONMENT = regex.compile(r"\\begin\{([a-zA-Z*]+)\}(?:(?R)|.)*?\\end\{\1\}", regex.S)

_UNBROKEN = 16  # symbols in an inline formula
_BREAKS = frozenset("=≈≠<>≤≥+−×,→⟶⇒⟹")
_ELEMENTS = frozenset(
    """math menclose mfrac mi mmultiscripts mn mo mover mpadded mphantom mprescripts mroot mrow
    mspace msqrt msub msubsup msup mtable mtd mtext mtr munder munderover""".split()  # noqa: SIM905
)
_ATTRIBUTES = frozenset(
    """accent accentunder columnspan depth display displaystyle form height largeop linethickness
    lspace mathvariant maxsize minsize movablelimits notation rspace scriptlevel stretchy symmetric
    width""".split()  # noqa: SIM905
)
_VALUE = regex.compile(r"[a-z ]+|\d(?:\.\d+)?[a-z]*")  # under 10 units, so it stays on the page
# The styles that lay out a formula, as classes of math.css. The others, like colours, are dropped.
_CLASSES = {
    "text-align:left": "left",
    "text-align:right": "right",
    "width:100%": "full",
    "width:50%": "half",
    "padding-left:0": "flush-left",
    "padding-right:0": "flush-right",
    "padding-top:0": "compact",
    "padding-left:1em": "indented",
    "padding-left:0.1em": "narrow",
    "margin-left:-0.16666667em": "backspace",
} | {
    f"border-{side}:0.05em{line}currentcolor": f"rule-{side}"
    for side in ("top", "right", "bottom", "left")
    for line in ("solid", "dashed")
}


class Typesetter:
    """For the formulas of one text, whose equations are numbered in order."""

    def __init__(self) -> None:
        self._converter = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)

    def mathml(self, latex: str, *, is_display: bool) -> str | None:
        """None for a formula that cannot be typeset."""
        if len(latex) > _MAX_CHARACTERS or _depth(latex) > _MAX_DEPTH:
            return None
        with suppress(LatexError, ElementTree.ParseError, UnicodeError, TimeoutError):
            latex = _rewritten(latex, is_display)
            if not _DEFINITION.search(latex):
                markup = self._converter.convert_with_global_state(latex, displaystyle=is_display)
                return _cleaned(markup)
        return None


def _depth(latex: str) -> int:
    depth = deepest = 0
    for brace in regex.findall(r"\\.|[{}]", latex):
        depth = max(0, depth + (brace == "{") - (brace == "}"))
        deepest = max(deepest, depth)
    return deepest


def _rewritten(latex: str, is_display: bool) -> str:
    for pattern, replacement in _REWRITES:
        latex = pattern.sub(replacement, latex)
    latex = _TEXT.sub(_text, _CHEMISTRY.sub(_chemistry, latex))
    # Rows, columns and tags need an environment, which models often leave out.
    outside = regex.sub(r"\\&", "", _ENVIRONMENT.sub("", latex, timeout=0.02))
    has_tag = regex.search(r"\\(?:tag|label)\b", outside)
    if "&" in outside or has_tag or (is_display and r"\\" in outside):
        name = "align*" if "&" in outside else "gather*"
        return f"\\begin{{{name}}}{latex}\n\\end{{{name}}}"
    return latex


def _chemistry(found: regex.Match[str]) -> str:
    latex = found["inner"]
    for pattern, replacement in _CHEMISTRY_REWRITES.items():
        latex = regex.sub(pattern, replacement, latex)
    return f"\\mathrm{{{latex}}}"


def _text(found: regex.Match[str]) -> str:
    """math-core has no formulas inside text, and takes some plain characters there as markup."""
    pieces = regex.split(r"(?<!\\)\$(.+?)(?<!\\)\$", found["inner"])
    pieces[::2] = (
        found[1] + "{" + regex.sub(r"\\?([_%&#])", r"\\\1{}", words) + "}" for words in pieces[::2]
    )
    return "{" + "".join(pieces) + "}" if len(pieces) > 1 else str(pieces[0])


def _cleaned(markup: str) -> str | None:
    # XML knows few of the named characters, such as the one between `sin` and its argument.
    root = ElementTree.fromstring(regex.sub(r"&(\w{5,};)", lambda name: html5[name[1]], markup))
    pending = [(root, 0)]
    while pending:
        element, depth = pending.pop()
        if depth > 4 * _MAX_DEPTH:
            return None
        pending += [(child, depth + 1) for child in element]
        _clean(element)
    parts = [root] if root.get("display") or len(root) < _UNBROKEN else _split(root)
    return "".join(ElementTree.tostring(p, "unicode", short_empty_elements=False) for p in parts)


def _split(root: ElementTree.Element) -> list[ElementTree.Element]:
    """Browsers break no line inside `<math>`, so a long formula in a sentence becomes several."""
    parts = [ElementTree.Element("math")]
    for child in root:
        parts[-1].append(child)
        if child.tag == "mo" and child.text in _BREAKS and len(parts[-1]) > 5:
            child.set("form", child.get("form", "infix"))  # it keeps its spacing as the last
            parts.append(ElementTree.Element("math"))
    return [part for part in parts if len(part)]


def _clean(element: ElementTree.Element) -> None:
    styles = element.get("style", "").replace(" ", "").split(";")
    classes = [_CLASSES[style] for style in styles if style in _CLASSES]
    element.attrib = {
        name: value
        for name, value in element.items()
        if name in _ATTRIBUTES and _VALUE.fullmatch(value)
    }
    if element.text == "\u20d7" and element.get("stretchy") == "false":
        element.text, classes = "→", ["vector"]  # Chromium draws the combining arrow to one side
    if classes:
        element.set("class", " ".join(classes))
    if element.tag == "mtext":  # a reference to an equation is a link inside it
        element.text = "".join(element.itertext())
        del element[:]
    elif element.tag not in _ELEMENTS:
        element.tag = "mrow"
