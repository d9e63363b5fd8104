"""The parser finds the same events however they are spelt and wherever the reads end."""

from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from providers.http.sse import frames

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)

texts = st.text(st.characters(codec="utf-8", exclude_characters="\r\n"), min_size=1, max_size=12)
lines = (texts | st.sampled_from([" indented", "data: x", ": y", "\u2028\x85"])).map(str.encode)
ignored = st.lists(
    st.sampled_from([b": note", b":", b"event: e", b"id: 1", b"datas: z"]), max_size=2
)


@st.composite
def streams(draw):
    """The data of some events, and one of the many ways to put them on the wire."""
    events = draw(st.lists(st.lists(lines, min_size=1, max_size=3), max_size=5))
    wire = []
    for event in events:
        wire += [*draw(ignored), b""] * draw(st.integers(0, 1))
        for line in event:
            space = b" " if line.startswith(b" ") or draw(st.booleans()) else b""
            wire += [*draw(ignored), b"data:" + space + line]
        wire.append(b"")
    newline = draw(st.sampled_from([b"\n", b"\r\n", b"\r"]))
    return [b"\n".join(event) for event in events], b"".join(line + newline for line in wire)


def cut(data, places):
    edges = [0, *sorted(place % (len(data) + 1) for place in places), len(data)]
    return [data[start:end] for start, end in pairwise(edges)]


@seeded
@given(streams(), st.lists(st.integers(0, 1000), max_size=40))
def test_events_survive_any_spelling_and_any_reads(stream, places):
    events, wire = stream

    assert list(frames(cut(wire, places))) == events


@seeded
@given(
    st.lists(st.sampled_from([b"data:", b"data", b" ", b":", b"\r", b"\n", b"x", b"\xff"])),
    st.lists(st.integers(0, 1000), max_size=10),
)
def test_even_garbage_reads_the_same_wherever_it_is_cut(pieces, places):
    wire = b"".join(pieces)

    assert list(frames(cut(wire, places))) == list(frames([wire]))


def test_an_event_is_yielded_without_reading_ahead():
    chunks = iter([b"data: one\r\n\r", b"\ndata: two\r\n\r\n"])

    assert next(frames(chunks)) == b"one"
    assert next(chunks, None) is not None


def test_a_byte_order_mark_is_skipped():
    assert list(frames([b"\xef\xbb", b"\xbfdata: one\n\n"])) == [b"one"]
