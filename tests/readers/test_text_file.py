import pytest

from adequacy import load_case
from adequacy.model.errors import AdequacyWarning, Findings, InputError
from adequacy.readers.tables.text_file import MOST_FILE_BYTES, decode, read_text

PERSIAN = "نیروگاه شهید رجایی, پست کرج"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_hint(encoding):
    text = f"name,mw\n{PERSIAN},12\n"
    assert decode(text.encode(encoding), "f") == text


@pytest.mark.parametrize("name", ["۱۰۸۶", "−1٬234", "İ", "°", "北", "é"])
def test_utf_8_is_never_taken_for_a_code_page_that_looks_tidier(name):
    for text in (f"{name}\n", "a;b\n" + f"1,5;{name}\n" * 900):
        assert decode(text.encode(), "f") == decode(text.encode(), "f", code_page="cp1256") == text


@pytest.mark.parametrize(
    ("names", "code_page"),
    [
        ("Süd, Köln, Straße", "cp1252"),
        ("Genève, Zürich", "cp1252"),
        ("Unit 1 – 20 °C", "cp1252"),
        ("Подстанция Северная", "cp1251"),
        ("محطة الرياض الشمالية, خط جدة, محول مكة", "cp1256"),
        ("東京電力 横浜火力発電所", "cp932"),
    ],
)
def test_a_code_page_is_detected_and_announced(names, code_page):
    text = f"name,mw\n{names},12\n"
    with pytest.warns(AdequacyWarning, match="is not UTF-8"):
        assert decode(text.encode(code_page), "f") == text


@pytest.mark.parametrize(("name", "code_page"), [("Köln", "cp850"), ("Łódź", "cp1250"), ("北京", "gbk")])
def test_one_word_is_never_misread_in_silence_and_never_costs_a_number(name, code_page):
    findings = Findings()
    assert decode(f"name,mw\n{name},12\n".encode(code_page), "f", findings).endswith(",12\n")
    assert "code page is not certain" in findings.warnings[0]


def test_binary_data_is_refused():
    with pytest.raises(InputError, match="not text"):
        decode(bytes(range(255)), "f")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("name", ["Bonn", "Köln", "Genève"])
@pytest.mark.parametrize("count", [1, 2, 64])
def test_a_nul_byte_is_named_with_its_row(name, encoding, count):
    text = f"name,mw\n{name},12\nUlm,3\n"
    for place in range(len(text)):
        with pytest.raises(InputError, match="NUL byte") as caught:
            decode((text[:place] + "\0" * count + text[place:]).encode(encoding), "f")
        assert caught.value.problems[0].row == text.count("\n", 0, place) + 1


def test_every_line_end_becomes_a_newline(tmp_path):
    (tmp_path / "case.toml").write_bytes(b"a\rb\r\nc\n")
    assert read_text(tmp_path / "case.toml") == "a\nb\nc\n"


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MOST_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_text(tmp_path / "big.csv")


def test_a_missing_file_or_a_folder_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        read_text(tmp_path / "none.csv")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_a_table_may_name_its_code_page(tmp_path):
    (tmp_path / "units.csv").write_bytes("name,capacity_mw\nخط 1,50\n".encode("cp1256"))
    settings = 'format_version = 1\n[files]\nunits = "units.csv"\n[tables.units]\ncode_page = "{}"\n'
    (tmp_path / "case.toml").write_text(settings.format("windows-1256"))
    assert load_case(tmp_path).units[0].name == "خط 1"
    for wrong in ("persian", "base64"):
        (tmp_path / "case.toml").write_text(settings.format(wrong))
        with pytest.raises(InputError, match="Give a code page such as"):
            load_case(tmp_path)
