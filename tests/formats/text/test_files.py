import bz2
import gzip
import lzma

import pytest

from quakeway import InputError
from quakeway.formats.text import files
from quakeway.formats.text.files import InputFile


@pytest.mark.parametrize("packing", [gzip, bz2, lzma])
def test_a_packed_file_is_unpacked_whole_and_within_the_limit(packing, monkeypatch):
    monkeypatch.setattr(files, "LARGEST_FILE_MB", 1)
    packed = packing.compress(b"a,b\n" * 100)
    assert InputFile("t.csv.gz", packed).unzipped() == [InputFile("t.csv", b"a,b\n" * 100)]
    with pytest.raises(InputError, match="damaged or cut short"):
        InputFile("t", packed[:-9]).unzipped()
    with pytest.raises(InputError, match="more than the limit of 1 MB"):
        InputFile("t", packing.compress(bytes(2**20 + 1))).unzipped()


@pytest.mark.parametrize("word", ["Cañada", "Mondovì", "Chã Grande", "£5", "“shut”", "ÓBIDOS"])
@pytest.mark.parametrize("rows_above", [1, 20_000])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16"])
def test_western_text_is_read_however_late_its_first_accent(word, rows_above, encoding):
    text = "lon,lat,name\n" + "-121.5,37.5,\n" * rows_above + f"-121.5,37.5,{word}\n"
    file = InputFile("t.csv", text.encode(encoding))
    assert file.text() == text
    assert bool(file.encoding_remark) == (encoding == "cp1252")


@pytest.mark.parametrize("text", ["", "a,b", "BMS id,name\n1,Zoë", "a,b\n1,+AGE-\n", "a\n\x1a"])
def test_text_that_looks_like_something_else_is_text(text):
    assert InputFile("t.csv", text.encode()).text() == text.rstrip("\x1a")


@pytest.mark.parametrize(
    ("word", "encoding", "shown"),
    [("Łódź", "cp1250", "£ódŸ"), ("Мост", "cp1251", "Ìîñò"), ("Muğla", "cp1254", "Muðla")],
)
def test_another_code_page_is_never_misread_in_silence(word, encoding, shown, caplog):
    file = InputFile(f"{encoding}.csv", f"kind,note\nnote,The road to {word}\n".encode(encoding))
    file.text(), file.text()
    assert caplog.messages == [file.encoding_remark]
    assert f"If '{shown}' is misspelt, save the file as UTF-8" in file.encoding_remark


def test_a_stray_byte_does_not_cost_a_whole_inventory():
    file = InputFile("t.csv", b"id,name\n1,Mill\x81 Creek\n2,Pe\xf1a\n")
    assert file.text() == "id,name\n1,Mill\ufffd Creek\n2,Peña\n"
    assert "Mill\ufffd" in file.encoding_remark


def test_what_is_not_text_is_refused():
    with pytest.raises(InputError, match=r"t\.csv: .* save it as CSV in UTF-8"):
        InputFile("t.csv", b"a,\0\0\0\x01\x02" * 9).text()
