"""Builds sample files, each as small as its format allows."""

import hashlib
import io
import struct
import zipfile
import zlib
from datetime import date, datetime, timedelta
from xml.sax.saxutils import escape, quoteattr

_OFFICE = "http://schemas.openxmlformats.org"
_LINKS = f"{_OFFICE}/officeDocument/2006/relationships"
WORD = f'xmlns:w="{_OFFICE}/wordprocessingml/2006/main"'
_SHEET = f'xmlns="{_OFFICE}/spreadsheetml/2006/main" xmlns:r="{_LINKS}"'
_SLIDE = (
    f'xmlns:p="{_OFFICE}/presentationml/2006/main" xmlns:a="{_OFFICE}/drawingml/2006/main"'
    f' xmlns:r="{_LINKS}"'
)
_PICTURE = b"q 500 0 0 700 50 50 cm BI /W 2 /H 2 /BPC 8 /CS /G ID \x10\x80\x80\x10 EI Q"
_PASSWORD_PADDING = bytes.fromhex(
    "28bf4e5e4e758a4164004e56fffa01082e2e00b6d0683e802f0ca9fe6453697a"
)


def pdf(*page_texts, password=None):
    """Text in any script. A page of None is a picture. With the password "", anyone can open it."""
    letters = sorted(set("".join(filter(None, page_texts))) - {"\n"})
    codes = {letter: b"%04x" % code for code, letter in enumerate(letters, 1)}
    contents = [_PICTURE if text is None else _page_content(text, codes) for text in page_texts]
    return pdf_of([_unicode_map(codes), *contents], password)


def scanned_pdf(pages=2):
    return pdf(*[None] * pages)


def locked_pdf():
    return pdf("A secret", password="open sesame")


def _page_content(text, codes):
    lines = (b"<%s> Tj T*" % b"".join(map(codes.get, line)) for line in text.split("\n"))
    return b"BT /F 10 Tf 12 TL 20 770 Td %s ET" % b" ".join(lines)


def _unicode_map(codes):
    pairs = [
        b"1 beginbfchar <%s> <%s> endbfchar" % (code, letter.encode("utf-16-be").hex().encode())
        for letter, code in codes.items()
    ]
    space = b"1 begincodespacerange <0000> <ffff> endcodespacerange"
    return b"\n".join([b"begincmap", space, *pairs, b"endcmap"])


def pdf_of(streams, password=None):
    """From the font's Unicode map, and then each page's content."""
    key, lock = _lock(password) if password is not None else (None, b"")
    first_page = 4 + len(streams)
    pages = range(first_page, first_page + len(streams) - 1)
    objects = [
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Count %d/Kids[%s]>>"
        % (len(pages), b" ".join(b"%d 0 R" % n for n in pages)),
        b"<</Type/Font/Subtype/Type0/BaseFont/Helvetica/Encoding/Identity-H/ToUnicode 4 0 R"
        b"/DescendantFonts[<</Type/Font/Subtype/CIDFontType2/BaseFont/Helvetica/DW 500>>]>>",
    ]
    for number, stream in enumerate(streams, 4):
        data = zlib.compress(stream, 1)
        if key:
            data = _rc4(hashlib.md5(key + struct.pack("<IB", number, 0)).digest()[:10], data)
        objects.append(
            b"<</Length %d/Filter/FlateDecode>>stream\n%s\nendstream" % (len(data), data)
        )
    page = b"<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]/Resources<</Font<</F 3 0 R>>>>"
    objects += [page + b"/Contents %d 0 R>>" % number for number in range(5, first_page)]
    body, index = bytearray(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n"), b"0000000000 65535 f \n"
    for number, item in enumerate(objects, 1):
        index += b"%010d 00000 n \n" % len(body)
        body += b"%d 0 obj\n%s\nendobj\n" % (number, item)
    size = len(objects) + 1
    trailer = b"trailer\n<</Size %d/Root 1 0 R%s>>\nstartxref\n%d\n" % (size, lock, len(body))
    return bytes(body) + b"xref\n0 %d\n" % size + index + trailer + b"%%EOF\n"


def _lock(password):
    """The key and the trailer's entries, for revision 2 of the standard security handler."""
    user, owner = ((word.encode() + _PASSWORD_PADDING)[:32] for word in (password, "owner"))
    owner_entry = _rc4(hashlib.md5(owner).digest()[:5], user)
    key = hashlib.md5(user + owner_entry + struct.pack("<i", -64) + b"id").digest()[:5]
    entries = (owner_entry.hex(), _rc4(key, _PASSWORD_PADDING).hex())
    lock = "/ID[(id)(id)]/Encrypt<</Filter/Standard/V 1/R 2/P -64/O<{}>/U<{}>>>".format(*entries)
    return key, lock.encode()


def _rc4(key, data):
    box, j, result = list(range(256)), 0, bytearray()
    for i in range(256):
        j = (j + box[i] + key[i % len(key)]) % 256
        box[i], box[j] = box[j], box[i]
    j = 0
    for position, byte in enumerate(data, 1):
        i = position % 256
        j = (j + box[i]) % 256
        box[i], box[j] = box[j], box[i]
        result.append(byte ^ box[(box[i] + box[j]) % 256])
    return bytes(result)


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _links(*links):
    items = "".join(
        f'<Relationship Id="r{number}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(links)
    )
    return f'<Relationships xmlns="{_OFFICE}/package/2006/relationships">{items}</Relationships>'


def _package(main, content, linked):
    """`linked` holds the kind, name and content of each part that the main one refers to."""
    folder, name = main.split("/")
    return {
        "_rels/.rels": _links(("officeDocument", main)),
        main: content,
        f"{folder}/_rels/{name}.rels": _links(*((kind, part) for kind, part, _ in linked)),
        **{f"{folder}/{part}": xml for _, part, xml in linked},
    }


def paragraphs(text):
    runs = (
        f'<w:r><w:t xml:space="preserve">{escape(line)}</w:t></w:r>' for line in text.split("\n")
    )
    return "".join(f"<w:p>{run}</w:p>" for run in runs)


def docx(text):
    """Each line is a paragraph."""
    return docx_of(paragraphs(text))


def docx_of(body, prolog="", **parts):
    """From XML: the body's, and that of parts such as `header` and `footnotes`."""
    linked = [(kind, f"{kind}.xml", f"<w:x {WORD}>{xml}</w:x>") for kind, xml in parts.items()]
    document = f"{prolog}<w:document {WORD}><w:body>{body}</w:body></w:document>"
    return zipped(_package("word/document.xml", document, linked))


def zip_bomb():
    """A DOCX of 60 KB that unpacks to 60 MB."""
    return docx_of(" " * 60_000_000)


def entity_bomb():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    prolog = f'<!DOCTYPE d [<!ENTITY e0 "ha">{entities}]>'
    return docx_of("<w:p><w:r><w:t>&e10;</w:t></w:r></w:p>", prolog)


def xlsx(sheets):
    """A cell is text, a number, a bool, a date, None, or a number with its format as a pair."""
    strings, formats = {}, {"General": 0}

    def cell(value):
        if isinstance(value, date):
            days = datetime.fromisoformat(value.isoformat()) - datetime(1899, 12, 30)
            value = days / timedelta(1), "d/m/yy h:mm" if isinstance(value, datetime) else "d/m/yy"
        if isinstance(value, str):
            return f'<c t="s"><v>{strings.setdefault(value, len(strings))}</v></c>'
        if isinstance(value, bool):
            return f'<c t="b"><v>{value:d}</v></c>'
        number, code = value if isinstance(value, tuple) else (value, "General")
        style = formats.setdefault(code, len(formats))
        return "<c/>" if number is None else f'<c s="{style}"><v>{number}</v></c>'

    rows = {
        name: "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
        for name, rows in sheets.items()
    }
    return xlsx_of(rows, strings, formats)


def xlsx_of(sheets, strings=(), formats=()):
    """From the XML of each sheet's rows."""
    codes = "".join(
        f'<numFmt numFmtId="{id}" formatCode={quoteattr(code)}/>'
        for id, code in enumerate(formats, 164)
    )
    styles = "".join(f'<xf numFmtId="{id}"/>' for id, _ in enumerate(formats, 164))
    styles = f"<numFmts>{codes}</numFmts><cellXfs>{styles}</cellXfs>"
    items = "".join(f"<si><t>{escape(text)}</t></si>" for text in strings)
    linked = [
        ("worksheet", f"{n}.xml", f"<worksheet {_SHEET}><sheetData>{rows}</sheetData></worksheet>")
        for n, rows in enumerate(sheets.values())
    ]
    linked.append(("sharedStrings", "sharedStrings.xml", f"<sst {_SHEET}>{items}</sst>"))
    linked.append(("styles", "styles.xml", f"<styleSheet {_SHEET}>{styles}</styleSheet>"))
    names = "".join(f'<sheet name={quoteattr(name)} r:id="r{n}"/>' for n, name in enumerate(sheets))
    workbook = f"<workbook {_SHEET}><sheets>{names}</sheets></workbook>"
    return zipped(_package("xl/workbook.xml", workbook, linked))


def pptx(*slides):
    """A slide is its text, or its text and its notes as a pair."""
    linked, notes = [], {}
    for index, slide in enumerate(slides):
        name = f"slide{len(slides) - index}.xml"  # as after the slides were moved
        text, note = (slide, None) if isinstance(slide, str) else slide
        linked.append(("slide", f"slides/{name}", _slide(text)))
        if note:
            notes[f"ppt/slides/_rels/{name}.rels"] = _links(("notesSlide", f"../notes/{name}"))
            notes[f"ppt/notes/{name}"] = _slide(note)
    ids = "".join(f'<p:sldId id="{256 + n}" r:id="r{n}"/>' for n in range(len(slides)))
    main = f"<p:presentation {_SLIDE}><p:sldIdLst>{ids}</p:sldIdLst></p:presentation>"
    return zipped(_package("ppt/presentation.xml", main, linked) | notes)


def _slide(text):
    lines = "".join(f"<a:p><a:r><a:t>{escape(line)}</a:t></a:r></a:p>" for line in text.split("\n"))
    shape = f"<p:sp><p:txBody>{lines}</p:txBody></p:sp>"
    return f"<p:sld {_SLIDE}><p:cSld><p:spTree>{shape}</p:spTree></p:cSld></p:sld>"


def png(width=1, height=1):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress((b"\0" + b"\x80" * width) * height))
    return b"\x89PNG\r\n\x1a\n" + header + pixels + chunk(b"IEND", b"")
