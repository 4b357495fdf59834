import io

import pytest

from app.rules import decoding

WORDS = "Krüger Jörg Bär Özdemir Übach Ärztehaus Straße Groß Weiß René Köln Jäger Müller;Hauptstraße"


def read(content: bytes) -> str:
    """Whole and as a stream, which must agree."""
    streamed = io.TextIOWrapper(io.BytesIO(content), decoding.encoding_of(io.BytesIO(content))).read()
    assert decoding.decode(content) == streamed
    return streamed


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850", "utf-8", "utf-16"])
def test_one_german_word_is_enough_to_tell_the_encoding(encoding):
    lines = [f"Name;Ort\n{word};Musterstadt\n" for word in WORDS.split()]
    assert [read(line.encode(encoding)) for line in lines] == lines


def test_foreign_names_and_punctuation_in_windows_1252_are_not_taken_for_another_encoding():
    for text in ("Miloš", "Dušan Šimek", "Kovács", "Sebastián", "Žana", "80 €", "§ 41", "„Strom“", "„Gruß“", "Çelik"):
        assert read(f"a;{text};b".encode("cp1252")) == f"a;{text};b"


def test_a_stray_byte_spoils_nothing_else():
    mixed = "Jördis Süß;Łukasz;Ольга;".encode() + "René;„Gruß“".encode("cp1252")
    assert read(mixed) == "Jördis Süß;Łukasz;Ольга;René;„Gruß“"
    assert decoding.encoding_name(decoding.encoding_of(io.BytesIO(mixed))) == "UTF-8 + Windows-1252"
    assert read("Jördis Süß;Müller;".encode("cp1252") + b"\x9d") == "Jördis Süß;Müller;\ufffd"


def test_an_encoding_that_german_exports_do_not_have_is_refused():
    with pytest.raises(UnicodeError):
        decoding.decode("Ольга Петрова;Москва".encode("cp1251"))
