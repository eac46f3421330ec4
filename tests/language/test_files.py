"""Specifications as people save them."""

import codecs
import unicodedata

import pytest

from monitors import parse, ranged
from rtlola_dp import Options, SpecError, transform

SPEC = """\
// Für die Größe
#[range_from="0", range_to="5"]
input größe: Float64
#[public]
output y @1s := clamp(größe.aggregate(over: 1s, using: sum), 0.0, 9.0)
"""
ENCODINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "code page in a comment": lambda text: text.encode().replace("Für die Größe".encode(), b"F\xfcr die Gr\xf6\xdfe"),
}


@pytest.fixture(scope="module")
def expected():
    return transform(SPEC, emit="laplace").text


@pytest.mark.parametrize("saved", ENCODINGS.values(), ids=ENCODINGS)
def test_the_monitor_and_the_caret_are_the_same(saved, expected, tmp_path):
    path = tmp_path / "in.lola"
    path.write_bytes(saved(SPEC))
    assert transform(path, emit="laplace").text == expected
    path.write_bytes(saved(SPEC.replace("9.0", "neun")))
    with pytest.raises(SpecError) as refusal:
        transform(path)
    place = refusal.value.place
    assert (place.line, place.text[place.column - 1 :][: place.length]) == (5, "neun")


def test_a_code_page_in_a_name_is_not_guessed(tmp_path):
    path = tmp_path / "in.lola"
    path.write_bytes(SPEC.encode("cp1252"))
    with pytest.raises(SpecError, match="save the file as UTF-8") as refusal:
        transform(path)
    assert refusal.value.place.line == 3


def test_decomposed_names_are_the_same_names():
    decomposed = unicodedata.normalize("NFD", SPEC)
    assert parse(transform(decomposed, emit="laplace").text) == parse(transform(SPEC, emit="laplace").text)


def test_unicode_operators_give_the_same_monitor():
    text = ranged("x", 0, 9) + "#[public] output y := x >= 1.0 && !(x <= 2.0) || x != 3.0 && true"
    fancy = text.replace(">=", "≥").replace("<=", "≤").replace("!=", "≠").replace("&&", "∧").replace("||", "∨")
    fancy = fancy.replace("!", "¬").replace("true", "⊤")
    assert parse(transform(fancy, emit="laplace").text) == parse(transform(text, emit="laplace").text)


def test_carets_count_wide_characters_twice():
    with pytest.raises(SpecError) as refusal:
        transform("input 速度: Int64\noutput y := 速度 + nope")
    assert "   | " + " " * len("output y := 1234 + ") + "^^^^\n" in str(refusal.value)


@pytest.mark.parametrize(
    "words",
    ["clamp(x, 1)", "laplace(1.0)", "input dp_key_0 : UInt64", "#[public] output z := x", "x.hold(for_discrete: 0"],
)
def test_comments_and_strings_are_never_code(words):
    text = f'// {words}\n{ranged("x", 0, 9)}/* {words} */ trigger clamp(x, /* ), */ 0.0, 5.0) > 1.0 "a {words}"'
    result = transform(text, emit="laplace")
    assert result.text.count(words) == 3
    assert [name for name, stream in result.report.streams.items() if stream.printed] == ["trigger #0"]


def test_unchanged_declarations_keep_their_text_and_all_comments_stay():
    kept = "#[public]\noutput   twice  :=  2.0*y // as it was"
    text = f"{ranged('x', 0, 1)}output y @1s := /* inner */ x.aggregate(over: 1s, using: sum)\n{kept}\n"
    result = transform(text + "#[public] output z := y + 1.0", Options(unbiased=True), emit="laplace").text
    assert kept in result and "/* inner */" in result


@pytest.mark.parametrize(
    ("text", "message"),
    [("trigger x > 1 “high”", "U\\+201C"), ("output y :=\xa0x", "U\\+00A0"), ('trigger x > 1 "high', "never ends")],
)
def test_a_word_processors_characters_are_named(text, message):
    with pytest.raises(SpecError, match=message) as refusal:
        transform("input x: Int64\n" + text)
    assert refusal.value.place.line == 2


@pytest.mark.parametrize("text", ["", "// only a comment\n"])
def test_an_empty_file_is_called_so(text):
    with pytest.raises(SpecError, match="declares no streams"):
        transform(text)


def test_import_noise_stands_at_the_top_like_any_import():
    with pytest.raises(SpecError, match="not valid RTLola") as refusal:
        transform(ranged("x", 0, 1) + "import noise\n#[public] output y := x")
    assert refusal.value.place.line == 3


def test_declarations_need_no_space_between_them():
    text = 'import math#[range_from="0", range_to="5"]input x: Int64#[public]output y := (x)output z := 1 + x'
    assert set(parse(transform(text + "#[public]output w := z", emit="laplace").text).streams) >= set("xyzw")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("input y (Float64, UInt8): Float64", "no parameters"),
        ("output y @1s := f().aggregate(over: 1s, using: count)", "is read with 0"),
        ("output y @1s := f(1, 2).hold(or: 0)", "2"),
    ],
)
def test_what_the_frontend_lets_pass_by_mistake_is_refused(text, message):
    with pytest.raises(SpecError, match=message) as refusal:
        transform("input k: Int64\noutput f(p) spawn with k eval when k == p with 1\n" + text)
    assert refusal.value.place.line == 3
