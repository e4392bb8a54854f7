import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import quakeway
from quakeway.formats.native.evidence_files import parse_evidence
from quakeway.formats.native.evidence_rows import report_cells, report_from_row
from quakeway.formats.text.cells import Row
from quakeway.formats.text.files import InputFile

PLAIN = """kind,target,state,lon,lat,value,confidence,time,author
shaking,,,-121.875,37.5,0.425,,2030-01-17T04:31:00,Zoë
access,008,cut-off,,,,0.9,,
"""


def read(town, data):
    return parse_evidence(
        InputFile("in.csv", data if isinstance(data, bytes) else data.encode()), town
    )


def workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for line in ["Field reports", "", *PLAIN.splitlines()]:
        sheet.append([float(cell) if "." in cell else cell for cell in line.split(",")])
    book.save(stream)
    return stream.getvalue()


SAVED_AS = {
    "marked UTF-8": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "unmarked UTF-16": PLAIN.encode("utf-16-be"),
    "Windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "title and gaps": "Field reports, day 1\n\n" + PLAIN.replace("\n", "\n,,,\n"),
    "other words": PLAIN.replace("lon,lat", "Longitude, LAT")
    .replace("cut-off", "Cut Off")
    .replace("0.9", "90%"),
    "other date": PLAIN.replace("2030-01-17T", "17 Jan 2030 "),
    "workbook": workbook(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(town, form):
    expected = read(town, PLAIN)
    assert (expected[0].value, expected[0].author, expected[1].target) == (0.425, "Zoë", "008")
    assert read(town, SAVED_AS[form]) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("target,state\nB1,failed", "row 1: the header lacks kind"),
        ("kind,target,state,confidance\nbridge,B1,failed,0.7", "did you mean 'confidence'"),
        ("kind,target,value\nshaking,B1,0,42", "row 2: has 4 cells"),
        ("kind;target;value\nshaking;B1;1,250", "row 2: .* decimal or thousands"),
        ('kind,target,state,note\nbridge,B1,failed,"open\nbridge,B2,failed', "row 2: a quotation"),
        ("kind,target,state,time\nbridge,B1,failed,01/02/2030", "row 2: .* which day"),
        ("kind,target,state\n\naccess,8,cut-off", "row 3: the scenario has no place '8'"),
        (b"PK\x03\x04 cut short", "not a workbook"),
    ],
)
def test_a_doubtful_table_is_refused_rather_than_guessed_at(town, text, message):
    with pytest.raises(quakeway.InputError, match=f"^in.csv.*{message}"):
        read(town, text)


@given(st.binary(max_size=80) | st.text('kind,;"\n{}[]bridge0.1', max_size=60).map(str.encode))
def test_any_bytes_are_read_or_refused_by_name(town, data):
    try:
        assert isinstance(read(town, data), list)
    except quakeway.InputError as error:
        assert str(error).startswith("in.csv")


def test_a_report_survives_being_stored_as_cells(town):
    for report in read(town, PLAIN):
        assert report_from_row(Row("stored", report_cells(report))) == report


def test_a_submission_keeps_its_edit_and_the_time_that_it_was_received(town):
    received = "2030-01-17T05:00:00-08:00"
    text = f"kind,target,state,odk_key,odk_version,received\nbridge,B1,failed,a,2,{received}"
    (report,) = read(town, text)
    assert (report.odk_version, report.received) == ("2", received)
    assert report_from_row(Row("stored", report_cells(report))) == report


@pytest.mark.parametrize("column", ["received", "received_by"])
def test_a_rooms_own_column_about_receipt_is_ignored(town, column):
    (report,) = read(town, f"kind,target,state,{column}\nbridge,B1,failed,Ana")
    assert report.received == ""
