"""Text out of files. Most formats are read in this process, which is quicker than a child."""

import io
import os
import random
import signal
import struct
import subprocess
import sys
import time
from datetime import date, datetime
from pathlib import Path

import gevent
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.files.extraction import formats, process
from engine.files.extraction.document import Unreadable
from engine.files.extraction.process import extract
from engine.files.extraction.protocol import ExtractedPassage
from engine.files.extraction.sniffing import Sniffed, sniff
from engine.files.extraction.splitting import cleaned, split
from tests.support import documents
from tests.support.documents import docx, docx_of, paragraphs, pdf, png, pptx, xlsx, zipped

ROOT = Path(__file__).parents[2]
NOISE = random.Random(1).randbytes(4096)
OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)


def read(data, suffix=""):
    document = formats.read(io.BytesIO(data.encode() if isinstance(data, str) else data), suffix)
    return [cleaned(section.text) for section in document.sections]


def text_of(data, suffix=""):
    (text,) = read(data, suffix)
    return text


def refusal(data, filename="file", **limits):
    with pytest.raises(Unreadable) as raised, extract([data], filename, **limits):
        pass
    return raised.value


# Passages


@settings(deadline=None, derandomize=True, max_examples=200)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(
                [" ", "\n", "\r\n", "a", "word ", "End. ", "字", "。", "e\u0301", "\0"]
            ),
            st.sampled_from([1, 2, 40, 399, 401, 700, 2500]),
        ),
        max_size=12,
    )
)
def test_passages_are_short_never_blank_and_add_up_to_the_text(runs):
    text = cleaned("".join(piece * times for piece, times in runs))
    passages = list(split(text))
    assert "".join(passages) == (text if text.strip() else "")
    assert all(passage.strip() and len(passage) <= 2000 for passage in passages)


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ("One. Two.\nThree and four.\n\n", 1000),
        ("    x = 1. + y\n", 1000),
        ("Some words go here. ", 1000),
        ("यह एक वाक्य है। ", 1000),
        ("这是一个句子，不太长。", 500),
        ("letters ", 1000),
    ],
)
def test_a_passage_ends_at_the_best_break(unit, size):
    *passages, _ = split(unit * 500)
    assert passages
    assert all(passage.endswith(unit) and abs(len(passage) - size) < 30 for passage in passages)


def test_a_short_text_stays_whole():
    assert len(list(split("A paragraph.\n\n" * 140))) == 1


def test_nul_and_lone_surrogates_never_come_out():
    assert cleaned("a\0b\ud800") == "ab\ufffd"


# Text


WESTERN = ["Café", "20°C ± 2", "It’s “fine”", "José;Søren"]
RUSSIAN = "Отчёт за первый квартал готов.\nПроверьте его.\n"
CHINESE = "这是第一季度的销售报告，请查收。\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((text, "cp1252") for text in WESTERN),
        *(
            (text, encoding)
            for text in ("Plain words\n", "Größe 😀\n", RUSSIAN, CHINESE)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")
        ),
        (RUSSIAN, "cp1251"),
        (RUSSIAN, "koi8-r"),
        (CHINESE, "gbk"),
        ("這是第一季度的銷售報告，請查收。", "big5"),
        ("東京都の売上高", "shift_jis"),
        ("会議は明日です。", "iso2022_jp"),
        ("회의는 내일 오전에 시작합니다.", "cp949"),
        ("Proszę sprawdzić załączoną umowę i odpowiedzieć.", "cp1250"),
        pytest.param("ok\n" * 100_000 + RUSSIAN, "utf-8", id="far down"),
        ("# coding: iso-8859-15\nprice = '5 €'", "iso8859-15"),
    ],
)
def test_text_is_read_in_its_encoding(text, encoding):
    assert text_of(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (b"a\r\nb\rc\x1a", "a\nb\nc"),
        (b"one\0 two" + bytes(500), "one two"),
        (b"one\0two\0three\0", "onetwothree"),
        ("BMW, Größe 3".encode(), "BMW, Größe 3"),
        (b'a <meta charset="utf-7">a+AGE-', 'a <meta charset="utf-7">a+AGE-'),
        (b"\x1b[31merror\x1b[0m\n" * 3, "\x1b[31merror\x1b[0m\n" * 3),
        (b"It starts with %PDF-1.4 and so on", "It starts with %PDF-1.4 and so on"),
    ],
)
def test_untidy_text_is_read(data, text):
    assert text_of(data) == text


@pytest.mark.parametrize("suffix", ["py", "md", "vue"])
@pytest.mark.parametrize(
    "source", ["<html>\n\t<b>a</b>  \n", '{"a": "\\u00e9"}', "a,b\n1,2\n3,4\n"]
)
def test_source_code_is_kept_as_written(source, suffix):
    assert text_of(source, suffix) == source


@pytest.mark.parametrize("suffix", ["json", "txt"])
def test_json_escapes_become_characters_where_it_stays_json(suffix):
    source = r'{"a": "\u00e9\ud83d\ude00 \\u00e9 \u0022\u0000\ud800\n"}'
    assert text_of(source, suffix) == r'{"a": "é😀 \\u00e9 \u0022\u0000\ud800\n"}'


@pytest.mark.parametrize("suffix", ["csv", "xls", ""])
@pytest.mark.parametrize(
    "source",
    [
        'name,price\n"Tea\ngreen","1,5"\nPie,"2,5"\n',
        "name;price\r\nTea green;1,5\r\nPie;2,5\r\n",
        "name\tprice\nTea green\t1,5\nPie\t2,5",
        "sep=:\nname:price\nTea green:1,5\n\nPie:2,5\n:\n",
    ],
)
def test_a_table_reads_alike_whatever_separates_its_cells(source, suffix):
    assert text_of(source, suffix) == "name | price\nTea green | 1,5\nPie | 2,5"


def test_a_stray_quote_does_not_swallow_the_rows_after_it():
    assert text_of('a,b\n1,"x\n2,y\n3,z\n', "csv") == "a | b\n1 | x\n2 | y\n3 | z"


@pytest.mark.parametrize(
    ("source", "suffix"),
    [("Yes, sir.\nNo, sir.\nWell, then.\n", "txt"), ("price\n1,5\n2,25\n3,5\n", "csv")],
)
def test_what_has_no_columns_keeps_its_commas(source, suffix):
    assert text_of(source, suffix) == source


def test_html_keeps_its_structure_and_loses_its_scripts():
    page = """<!DOCTYPE html><title>Menu</title><style>p {}</style><script>a("<p>")</script>
        <h2>Tea &amp;
        c<b>ak</b>e</h2><![odd]><p>One<br>Two<ol start=3><li>A<ul><li><p>B</ul><li>C</ol>
        <table><tr><th rowspan=2>x<th colspan=2>y<th>z<tr><td>1<td><td>3</table>
        <pre>\n  if a:\n    b</pre>"""
    assert text_of(page, "txt") == (
        "Menu\n\n## Tea & cake\n\nOne\nTwo\n\n3. A\n  - B\n4. C\n\n"
        "x | y |  | z\n | 1 |  | 3\n\n  if a:\n    b"
    )


@pytest.mark.parametrize(
    ("declared", "encoding", "text"),
    [
        ("koi8-r", "koi8-r", "да"),
        ("iso-8859-1", "cp1252", "5 €"),
        ("iso-8859-1", "utf-8", "café"),
        ("utf-8", "utf-16", "café"),
        ("base64", "cp1252", "café"),
    ],
)
def test_a_declared_charset_holds_unless_the_bytes_disprove_it(declared, encoding, text):
    assert text_of(f'<meta charset="{declared}"><p>{text}'.encode(encoding), "html") == text


# PDF and Office


def test_pdf_words_are_whole_and_searchable():
    page = "The ﬁrst exam-\nple of Anglo-\nSaxon"
    assert read(pdf(page, "你好")) == ["The first example of Anglo-Saxon", "你好"]


def test_a_pdf_that_only_restricts_copying_is_read():
    assert text_of(pdf("Open to all", password="")) == "Open to all"


def test_a_pdf_is_read_after_stray_bytes():
    assert text_of(b"Warning: line 3\n" + pdf("Hello")) == "Hello"


def test_docx_gives_tables_headers_notes_and_no_deleted_text():
    cells = "".join(f"<w:tc>{paragraphs(text)}</w:tc>" for text in ("a", "", "b\nc"))
    box = f"<w:txbxContent>{paragraphs('Box')}</w:txbxContent>"
    item = '<w:p><w:pPr><w:numPr><w:numId w:val="1"/></w:numPr></w:pPr><w:t>Item</w:t></w:p>'
    data = docx_of(
        "<w:p><w:del><w:t>Old</w:t></w:del><w:ins><w:t>New</w:t></w:ins>"
        f'<w:footnoteReference w:id="2"/></w:p><w:tbl><w:tr>{cells}</w:tr></w:tbl>{item * 2}'
        f"<w:p><AlternateContent><Choice>{box}</Choice><Fallback>{box}</Fallback>"
        "</AlternateContent></w:p>",
        header=paragraphs("Top"),
        footer=paragraphs("Bottom"),
        footnotes=f'<w:footnote w:id="2">{paragraphs("Source")}</w:footnote>',
        numbering='<w:abstractNum w:abstractNumId="0"><w:lvl w:ilvl="0"/></w:abstractNum>'
        '<w:num w:numId="1"><w:abstractNumId w:val="0"/></w:num>',
    )
    expected = [
        "Top",
        "New[^2]",
        "a |  | b c",
        "1. Item",
        "2. Item",
        "Box",
        "[^2]: Source",
        "Bottom",
    ]
    assert [line for line in text_of(data, "pdf").split("\n") if line] == expected


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        (3.0, "3"),
        (0.1 + 0.2, "0.3"),
        (True, "TRUE"),
        ("a_x000D_\nb", "a b"),
        (date(2024, 2, 29), "2024-02-29"),
        (datetime(2024, 2, 29, 13, 5), "2024-02-29 13:05"),
        ((0.75, "h:mm AM/PM"), "18:00"),
        ((1.5, "[h]:mm"), "36:00"),
        ((0.125, "0.0%"), "12.5%"),
        ((2 / 3, "0.00"), "0.67"),
        ((-1234.5, '"$"#,##0.00;[Red]("$"#,##0.00)'), "-$1234.50"),
        ((9.9, "#,##0.00\\ [$€-407]"), "9.90 €"),
        ((1067, "00000"), "01067"),
        ((30, '0" days"'), "30 days"),
        ((1e20, "d/m/y"), "1e+20"),
    ],
)
def test_a_cell_reads_as_a_person_reads_it(cell, shown):
    assert text_of(xlsx({"Sheet": [[cell]]})) == shown


def test_a_huge_sparse_sheet_costs_only_its_cells():
    rows = '<row><c r="A1"><v>1</v></c></row><row><c r="XFD1048576"><v>2</v></c></row>'
    text = text_of(documents.xlsx_of({"Sheet": rows}))
    assert text.replace("|", "").split() == ["1", "2"]
    assert len(text) < 200


# Through the child


@pytest.mark.parametrize(
    ("data", "media_type", "pages", "passages"),
    [
        (
            pdf("One", None, "Three"),
            "/pdf",
            3,
            [ExtractedPassage("One", 1), ExtractedPassage("Three", 3)],
        ),
        (
            pptx("A", ("B", "Say")),
            ".presentation",
            2,
            [ExtractedPassage("A", 1), ExtractedPassage("B\n\nNotes: Say", 2)],
        ),
        (
            xlsx({"Q1": [["a", 1]], "Blank": [], "Q2": [[2]]}),
            ".sheet",
            None,
            [ExtractedPassage("a | 1", sheet="Q1"), ExtractedPassage("2", sheet="Q2")],
        ),
        (docx("Hello"), ".document", None, [ExtractedPassage("Hello")]),
        ("  Café\n".encode("cp1252"), "text/plain", None, [ExtractedPassage("  Café\n")]),
    ],
    ids=["pdf", "pptx", "xlsx", "docx", "text"],
)
def test_passages_name_their_page_or_sheet(data, media_type, pages, passages):
    with extract([data], "wrong.TXT") as extracted:
        assert extracted.media_type.endswith(media_type)
        assert (extracted.pages, list(extracted.passages)) == (pages, passages)


REFUSED = {
    "locked pdf": (documents.locked_pdf, "invalid_file", "password"),
    "locked docx": (
        lambda: OLD_OFFICE + "EncryptedPackage".encode("utf-16-le"),
        "invalid_file",
        "password",
    ),
    "cut pdf": (lambda: pdf("Hello")[:200], "invalid_file", "cut off"),
    "cut docx": (lambda: docx("Hello")[:-40], "invalid_file", "cut off"),
    "empty": (bytes, "invalid_file", "empty"),
    "blank pdf": (lambda: pdf(""), "invalid_file", "empty"),
    "zip bomb": (documents.zip_bomb, "invalid_file", "huge size"),
    "entity bomb": (documents.entity_bomb, "invalid_file", "huge size"),
    "much text": (lambda: xlsx({"S": [["x" * 10**6]] * 65}), "invalid_file", "too much text"),
    "doc": (lambda: OLD_OFFICE, "unsupported_file", ".doc"),
    "zip": (lambda: zipped({"a.txt": "a"}), "unsupported_file", "archive"),
    "image": (png, "unsupported_file", "image"),
    "binary": (lambda: NOISE, "unsupported_file", "binary"),
}


@pytest.mark.parametrize(("build", "code", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_its_cause(build, code, cause):
    error = refusal(build())
    assert (error.code, error.is_scan) == (code, False)
    assert cause in error.message


def test_a_scan_is_told_apart():
    error = refusal(documents.scanned_pdf(pages=3))
    assert (error.is_scan, error.pages) == (True, 3)
    assert "scan" in error.message


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize(
    "build",
    [lambda: b"a" * 30_000_000, lambda: documents.pdf_of([b"", b" " * 80_000_000])],
    ids=["in python", "in pdfium"],
)
def test_memory_is_capped(build):
    assert "too much memory" in refusal(build(), memory=60 * 2**20).message


# The child's life

_STUCK = """
import os, pathlib, sys, time
sys.path.insert(0, sys.argv[1])
from engine.files.extraction import child
from engine.files.extraction import formats
def stuck(file, suffix):
    pathlib.Path({folder!r}, f"{{os.getpid()}}-{{'A_SECRET' in os.environ}}.started").touch()
    time.sleep(60)
formats.read = stuck
child.main()
"""


class StuckChildren:
    """Real children, whose reader never returns."""

    def __init__(self, folder):
        self.folder = folder
        self.code = _STUCK.format(folder=str(folder))

    def pids(self):
        return [int(path.name.partition("-")[0]) for path in self.folder.glob("*.started")]

    def wait_for(self, count):
        until(lambda: len(self.pids()) >= count)
        return self.pids()


@pytest.fixture
def stuck(tmp_path, monkeypatch):
    children = StuckChildren(tmp_path)
    monkeypatch.setattr(process, "_START", children.code)
    return children


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        gevent.sleep(0.01)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_slow_child_is_stopped(stuck):
    assert "too long" in refusal(b"a", deadline=0.2).message


def test_two_children_run_at_once_and_end_with_their_greenlets(stuck, monkeypatch):
    monkeypatch.setenv("A_SECRET", "1")
    greenlets = [gevent.spawn(refusal, b"a") for _ in range(3)]
    try:
        first = stuck.wait_for(2)
        running = psutil.Process().children()
        assert sum(stuck.code in each.cmdline() for each in running if not has_ended(each.pid)) == 2
        assert all(psutil.Process(pid).nice() >= min(os.nice(0) + 10, 19) for pid in first)
        greenlets[0].kill()
        stuck.wait_for(3)
    finally:
        gevent.killall(greenlets)
    assert not any(map(psutil.pid_exists, stuck.pids()))
    assert not list(stuck.folder.glob("*-True.started"))


_WORKER = """
from gevent import monkey; monkey.patch_all()
import sys
from engine.files.extraction.process import extract
from engine.files.extraction import process
with extract([bytes.fromhex(sys.argv[1])], "a.pdf") as extracted:
    print(next(extracted.passages).text, {"pypdfium2", "chardet"} & set(sys.modules), flush=True)
process._START = sys.argv[2]
with extract([bytes.fromhex(sys.argv[1])], "a.pdf"):
    pass
"""


def test_a_killed_worker_leaves_no_child_and_no_file(stuck, tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    command = [sys.executable, "-c", _WORKER, pdf("Hello").hex(), stuck.code]
    environment = os.environ | {"TMPDIR": str(temporary)}
    with subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE) as worker:
        try:
            assert worker.stdout.readline() == b"Hello set()\n"
            (pid,) = stuck.wait_for(1)
        finally:
            worker.send_signal(signal.SIGKILL)
    until(lambda: has_ended(pid))
    assert not list(temporary.iterdir())


# Sniffing

_WEBP = b"RIFF\0\0\0\0WEBP"
_THUMBNAIL = b"\xff\xe1\0\x0b\xff\xc0\0\x11\x08\0\x01\0\x01"
_FRAME = b"\xff\xff\xc2\0\x11\x08" + struct.pack(">HH", 200, 300) + b"\3" + bytes(9)
IMAGES = [
    ("png", png(300, 200)),
    ("gif", b"GIF89a" + struct.pack("<HH", 300, 200)),
    ("jpeg", b"\xff\xd8" + _THUMBNAIL + _FRAME),
    ("webp", _WEBP + b"VP8 " + bytes(10) + struct.pack("<HH", 300, 200)),
    ("webp", _WEBP + b"VP8L" + bytes(5) + struct.pack("<I", 299 | 199 << 14)),
    ("webp", _WEBP + b"VP8X" + bytes(8) + b"\x2b\x01\0\xc7\0\0"),
]


@pytest.mark.parametrize(("kind", "data"), IMAGES, ids=[kind for kind, _ in IMAGES])
def test_an_image_gives_its_size_and_a_cut_one_gives_none(kind, data):
    assert sniff(data) == Sniffed(f"image/{kind}", 300, 200)
    cut = {sniff(data[:length]) for length in range(len(data))}
    assert cut <= {None, Sniffed(f"image/{kind}"), sniff(data)}


def test_only_images_and_pdfs_are_sniffed():
    assert sniff(pdf("a")) == Sniffed("application/pdf")
    assert [sniff(data) for data in (b"", b"GIF89a is a format", docx("a"))] == [None] * 3
