"""The in-memory index: words in any script, meaning, and what it costs other greenlets."""

import math
import random
import subprocess
import sys
import time

import gevent
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.files.ranking import Index, IndexedFile, pack
from tests.support.server import REPOSITORY

# A passage, and queries that find it first among all the others.
PASSAGES = {
    "The studies were running late.": ["study", "RUNS", "ｓｔｕｄｉｅｓ"],
    "Die Krankenversicherung zahlt für die Straße.": ["Versicherungen", "STRASSE", "fur"],
    "Las canciones del niño.": ["cancion", "NIN\u0303O"],
    "L'hôpital a un grand cœur.": ["hopital", "coeur"],
    "Ştiinţa în oraşele mari.": ["știința", "orașelor"],
    "İstanbul'daki ırmak kitaplarımızda.": ["istanbul", "IRMAK", "kitap"],
    "Tôi đi mua bàn.": ["di", "bàn"],
    "Cô ấy là bạn.": ["bạn"],
    "Ο δρόμος των ανθρώπων.": ["ΔΡΟΜΟΣ", "άνθρωπος"],
    "Зелёные ёлки у большо\u0301й реки.": ["елка", "большая", "река"],
    "ذَهَبَ أحمد إلى المدرسة وبالكتـــاب": ["ذهب", "احمد", "مدرسه", "كتاب"],
    "دانشجویان می\u200cخوانند ۱۳۹۹": ["میخوانند", "1399"],
    "הילדים גרים וּבַבַּיִת של צה״ל": ["בית", "הבית", "ילדים", 'צה"ל'],
    "लड़कों ने किताबें पढ़ीं।": ["किताब", "लडका"],
    "उसका काम अच्छा है।": ["काम"],
    "पानी कम है।": ["कम"],
    "আমরা বিদ্যালয়ে যাই।": ["বিদ্যালয়"],
    "அவர்கள் புத்தகங்களை படித்தார்கள்.": ["புத்தகம்"],
    "ฉันชอบกินข้าวผัดปูที่ตลาดน้ำ": ["ข้าวผัด", "ตลาดน้ำอยู่ไหน", "ปู"],
    "ខ្ញុំទៅ\u200bសាលា\u200bរៀនរាល់ថ្ងៃ": ["សាលារៀន"],
    "ຂ້ອຍມັກກິນເຂົ້າໜຽວ": ["ເຂົ້າໜຽວ"],
    "ကျွန်တော်ကျောင်းသွားတယ်": ["ကျောင်း"],
    "我的猫在2019年用iPhone拍照。": ["猫", "拍照", "2019", "iphone"],
    "東京でコーヒーを飲みました。": ["東京はどこ", "ｺｰﾋｰ"],
    "학생들이 도서관에서 공부합니다.": ["도서관은", "학생"],
    "def parseHTTPHeader(max_retry_count):": ["http", "maxRetryCount", "parse_http_header"],
    "Invoice AB-7731;1,250,000;Acme™;hy\u00adphen": ["7731", "1250000", "acme", "hyphen"],
}


def index_of(*texts, vectors=None):
    return Index.build(
        IndexedFile(text, [text], [pack([vectors[n]])] if vectors else ())
        for n, text in enumerate(texts)
    )


def found(index, query, vector=None, limit=10, **options):
    return [hit.key for hit in index.search(query, vector, limit, **options)]


@pytest.fixture(scope="module")
def library():
    return index_of(*PASSAGES)


@pytest.mark.parametrize(("text", "query"), [(t, q) for t, qs in PASSAGES.items() for q in qs])
def test_words_are_found_in_any_script(library, text, query):
    assert found(library, query)[:1] == [text]


@pytest.mark.parametrize("query", ["", " ?! ", "walking", "xylophone", "\ud800\0", "\u0301"])
def test_a_passage_must_match_a_word(query):
    assert found(index_of("Talking on the telephone."), query) == []


@settings(deadline=None, database=None)
@given(st.text(), st.text())
def test_any_text_can_be_indexed_and_asked(text, query):
    for hit in index_of(text, "other").search(f"{query} {text}", None, 5):
        assert 0 < hit.score <= 1


def test_a_rare_word_counts_for_more_than_a_common_one():
    texts = [f"the the report {n}" for n in range(50)]
    assert found(index_of(*texts, "a walrus"), "the walrus")[0] == "a walrus"


def test_both_ends_of_a_huge_query_are_read():
    query = f"walrus {'filler ' * 1_000_000} penguin"
    assert set(found(index_of("walrus", "penguin", "seal"), query)) == {"walrus", "penguin"}


def test_hits_name_the_passage_and_ties_keep_the_order_of_building():
    documents = [IndexedFile("b", iter(["no", "yes"])), IndexedFile("none", [])]
    index = Index.build([*documents, IndexedFile("a", ["yes"] * 3000)])
    hits = index.search("yes", None, 3)
    assert [(hit.key, hit.number) for hit in hits] == [("b", 1), ("a", 0), ("a", 1)]
    assert len(index.search("yes", None, 10**9)) == 3001


def test_every_passage_of_a_large_index_keeps_its_place():
    index = Index.build([IndexedFile("a", (f"item {n} group {n % 7}" for n in range(70_000)))])
    for number in (7, 1023, 1024, 65_536, 69_999):
        assert [hit.number for hit in index.search(str(number), None, 5)] == [number]


@pytest.mark.parametrize("documents", [[], [IndexedFile("a", [])], [IndexedFile("a", ["", "…"])]])
def test_an_index_without_words_finds_nothing(documents):
    index = Index.build(documents)
    assert (index.search("word", [1.0], 5), index.has_vectors) == ([], False)


@pytest.mark.parametrize("vector", [None, [1, 0]])
def test_keys_restrict_a_search(vector):
    index = index_of("cat", "cat and dog", vectors=[[1, 0], [-1, 0]])
    assert found(index, "cat", vector, limit=1, keys={"cat and dog"}) == ["cat and dog"]
    assert found(index, "cat", vector, keys=set()) == []


def test_meaning_finds_what_shares_no_word():
    index = index_of("tax", "the dog", "cat", vectors=[[-1, 0], [0, 9], [1, 1]])
    hits = index.search("kitten", [0.2, 0.1], 5)
    assert [hit.key for hit in hits] == ["cat", "the dog", "tax"]
    assert all(0 < hit.score <= 1 for hit in hits)
    assert found(index, "where is the kitten", [0.2, 0.1])[0] == "cat"


def test_a_model_that_cannot_read_the_language_does_not_overrule_the_words():
    rng = random.Random(1)

    def noise():
        return [rng.gauss(1, 1) for _ in range(64)]

    index = index_of(*(f"отчёт {n}" for n in range(300)), vectors=[noise() for _ in range(300)])
    for n in range(100):
        assert found(index, f"где лежит отчёт {n}", noise())[0] == f"отчёт {n}"


@pytest.mark.parametrize("vector", [[1, 0, 0], [], [0, 0], [math.nan, 1]])
def test_a_vector_that_cannot_be_compared_leaves_the_words(vector):
    index = index_of("cat", "dog", vectors=[[1, 0], [0, 1]])
    assert index.search("dog", vector, 5) == index.search("dog", None, 5)


@pytest.mark.parametrize(
    ("batches", "has_vectors"),
    [
        ([[[1, 0]], [[0, 0]]], True),
        ([], False),
        ([[[1, 0]]], False),
        ([[[1, 0]] * 3], False),
        ([[[1, 0]], [[1, 0, 0]]], False),
    ],
)
def test_vectors_are_used_only_if_every_passage_has_one_of_the_same_size(batches, has_vectors):
    whole = IndexedFile("a", ["x"], [pack([[1, 1]])])
    index = Index.build([whole, IndexedFile("b", ["y", "z"], map(pack, batches))])
    assert index.has_vectors is has_vectors


def test_damaged_vectors_leave_the_words():
    index = Index.build([IndexedFile("a", ["cat"], [pack([[1, 2, 3]])[:-1]])])
    assert (index.has_vectors, found(index, "cat", [1, 2, 3])) == (False, ["a"])


@pytest.mark.parametrize(
    "vectors",
    [[], [[]], [1.0], [[1], [1, 2]], [["1"]], [[None]], [[True]], [[[1]]], [[math.inf]], None],
)
def test_pack_refuses_what_is_not_a_table_of_numbers(vectors):
    with pytest.raises(ValueError):
        pack(vectors)


def test_pack_keeps_direction_in_a_byte_for_each_number():
    assert pack([[1e300, -2e300] * 192]) == pack([[0.5, -1] * 192])
    assert len(pack([[0.5] * 384] * 10)) < 3860


def test_building_lets_other_greenlets_run():
    rng = random.Random(1)
    words = ["".join(rng.choices("etaoinshrdlu", k=7)) for _ in range(5000)]
    texts = [" ".join(rng.choices(words, k=125)) for _ in range(5000)]
    index_of("warm")
    building, longest = gevent.spawn(Index.build, [IndexedFile("a", texts)]), 0
    while not building.ready():
        before = time.thread_time()  # which a busy machine does not stretch
        gevent.sleep(0.001)
        longest = max(longest, time.thread_time() - before)
    assert building.get().nbytes > 1_000_000
    assert longest < 0.1


def test_importing_loads_no_heavy_library():
    heavy = "{'numpy', 'simsimd', 'regex', 'Stemmer'}"
    code = f"import sys, engine.files.ranking; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=REPOSITORY, check=True)
