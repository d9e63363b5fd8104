"""Finds a text file's encoding. What the bytes prove comes before what the file declares."""

import codecs
import re
import unicodedata

_SAMPLE = 2**16
_BOMS = {  # UTF-32's starts like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Rarer ones would win by chance more often than they occur. A file can still declare one.
_LATIN = "cp1252 cp1250 cp1254 cp1257 cp1258 iso8859-2 cp850 cp852 mac-roman"
_OTHER_ALPHABETS = "cp1251 cp1253 cp1255 cp1256 cp874 cp866 iso8859-5 iso8859-7 koi8-r koi8-u"
_EAST_ASIAN = "cp932 euc_jis_2004 gb18030 big5hkscs cp949"
_CODE_PAGES = f"{_LATIN} {_OTHER_ALPHABETS} {_EAST_ASIAN}".split()
# Programs write these names and then use the larger set, so browsers read them this way too.
_SUPERSETS = {
    "ascii": "cp1252",
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
    "tis-620": "cp874",
    "shift_jis": "cp932",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "big5": "cp950",
    "euc_kr": "cp949",
}
_EVERYDAY_CJK = ("gb2312", "shift_jis", "big5", "euc_kr")
_DECLARATION = re.compile(
    rb"""(?:<meta\s[^>]*?charset|<\?xml\s[^>]*?encoding|\A(?:#.*\n)?#.*?coding)"""
    rb"""\s*[=:]\s*["']?([\w-]+)""",
    re.IGNORECASE,
)
_CONTROLS = re.compile("[\x01-\x06\x0e-\x19\x1c-\x1f]")  # not those of logs and terminals
_KANA = re.compile("[ぁ-ヶー]{3}")
_NON_ASCII = re.compile(rb"[\x80-\xff]")
# What Western text never has, but other code pages show when they are read as cp1252.
_NOT_WESTERN = re.compile(
    "[\ufffd¤¦¨¬¯¸ƒˆ˜]|[À-ÿ]{4}|[^\0-\x7f\xa0]{5}|[a-z][À-ÖØ-Þ]|[‚„†‡‰][À-ÿ]{2}\\b"
    "|[A-Za-zÀ-ÿ][¡-¬¯-³¶¹-¿‚„†‡‰‹›•€“”]+[a-zß-ÿ]"
)
# How far the detector must prefer another code page to a reading that looks Western, for one
# accent. The margin shrinks as there are more to judge by.
_WESTERN_MARGIN = 0.2


def decode(data: bytes) -> str | None:
    """None if the bytes are not text."""
    for bom, encoding in _BOMS.items():
        if data.startswith(bom):
            return _if_text(data[len(bom) :].decode(encoding, "replace"))
    if wide := _wide_encoding(data[:_SAMPLE]):
        return _if_text(data.decode(wide, "replace"))
    if _is_binary(data[:_SAMPLE].decode("latin-1")):
        return None
    data = data.replace(b"\0", b"").removeprefix(codecs.BOM_UTF8)
    if data.isascii() and b"\x1b$B" in data:
        return data.decode("iso2022_jp_ext", "replace")
    text = _as_utf8(data)
    return _if_text(data.decode(_code_page(data), "replace") if text is None else text)


def _if_text(text: str) -> str | None:
    # DOS programs end a file with Ctrl-Z, and some tools add a second BOM.
    text = text.replace("\0", "").lstrip("\ufeff").removesuffix("\x1a")
    return None if _is_binary(text[:_SAMPLE]) else text


def _is_binary(sample: str) -> bool:
    sample = sample.strip("\0")
    controls = len(_CONTROLS.findall(sample))
    return controls > 2 and (controls + sample.count("\0") / 4 > len(sample) / 25)


def _wide_encoding(sample: bytes) -> str | None:
    """UTF-16 or UTF-32 without a BOM."""
    sample = sample[: len(sample.rstrip(b"\0")) + 3]  # padding would pass for wide characters
    for encoding in ("utf-32-le", "utf-32-be"):
        if len(sample.strip(b"\0")) > 4 and _is_printable(_strictly(sample, encoding)):
            return encoding
    is_utf8 = _strictly(sample, "utf-8") is not None
    if is_utf8 and not _CONTROLS.search(sample.decode("latin-1")):
        # Latin text in UTF-16 has a NUL in every other byte. Fewer are strays.
        inner = sample.strip(b"\0")
        if b"\0" not in inner or len(re.findall(rb"[^\0]\0(?=[^\0])", inner)) < len(inner) / 5:
            return None
    shares = {
        encoding: _common_share(text.strip("\0"))
        for encoding in ("utf-16-le", "utf-16-be")
        if (text := _strictly(sample, encoding)) and _is_printable(text) and _is_utf16(text)
    }
    return max(shares, key=shares.__getitem__, default=None)


def _strictly(sample: bytes, encoding: str) -> str | None:
    """The sample may end within a character."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeError:
        return None


def _is_printable(text: str | None) -> bool:
    if not text:
        return False
    odd = sum(unicodedata.category(character) in ("Cn", "Co") for character in text[:4096])
    return odd <= len(text[:4096]) / 50 and not _is_binary(text)


def _is_utf16(text: str) -> bool:
    """Any bytes decode to something, but mostly to rare Chinese characters."""
    has_mark = re.search("[ \n\r\t,。，、]", text) or max(text) < "\u2000"
    return bool(has_mark) and _common_share(text) > 0.9


def _common_share(text: str) -> float:
    """ASCII counts a little more, which settles the byte order of Latin text."""
    sample = text[:4096]
    common = sum(
        character < "\u2800"
        or "\U0001f300" <= character <= "\U0001faff"  # emoji
        or any(character.encode(each, "ignore") for each in _EVERYDAY_CJK)
        for character in sample
    )
    return (common + sum(map(str.isascii, sample)) / 100) / max(len(sample), 1)


def _as_utf8(data: bytes) -> str | None:
    """Also a file that was cut within a character, or had a line added in cp1252."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape")
    strays = len(text) - len(data.decode(errors="ignore"))
    sound = len(text) - len(text.encode("ascii", "ignore")) - strays
    if sound < 2 * strays:
        return None
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    )


def _code_page(data: bytes) -> str:
    sample = _non_ascii_lines(data)
    declared = _declared(data)
    if declared and declared != "cp1252" and _strictly(sample, declared) is not None:
        return declared
    if _KANA.search(_strictly(sample, "cp932") or ""):  # the detector misses short Japanese
        return "cp932"
    import chardet  # noqa: PLC0415  (most files are UTF-8, and need not wait for it)

    guesses = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=_CODE_PAGES, compat_names=False
    )
    scores = {guess["encoding"]: guess["confidence"] for guess in reversed(guesses)}
    best = guesses[0]["encoding"] or "cp1252"
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        lead = guesses[0]["confidence"] - scores.get("cp1252", 0)
        margin = max(_WESTERN_MARGIN / len(_NON_ASCII.findall(sample)), 0.02)
        if declared == "cp1252" or best in _OTHER_ALPHABETS.split() or lead < margin:
            return "cp1252"
    return best


def _non_ascii_lines(data: bytes) -> bytes:
    """Those that are not ASCII, which in a log or in code may be few and far down."""
    sample, position = bytearray(), 0
    while len(sample) < _SAMPLE and (found := _NON_ASCII.search(data, position)):
        start = max(data.rfind(b"\n", position, found.start()) + 1, found.start() - 80, position)
        end = data.find(b"\n", found.start(), start + _SAMPLE)
        position = end + 1 if end >= 0 else start + _SAMPLE
        sample += data[start:position]
    return bytes(sample)


def _declared(data: bytes) -> str | None:
    """In HTML, XML, Python or Ruby. A Unicode one is false, or the bytes would have proved it."""
    if not (declaration := _DECLARATION.search(data[:4096])):
        return None
    try:
        name = codecs.lookup(declaration[1].decode().lower().removeprefix("x-")).name
        is_ascii_superset = b"a+\\x41-.".decode(name) == "a+\\x41-."
    except (LookupError, ValueError):
        return None
    return _SUPERSETS.get(name, name) if is_ascii_superset and "utf" not in name else None
