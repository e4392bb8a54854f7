import pytest

from quakeway import InputError
from quakeway.formats.earthquakes.event_files import read_event
from quakeway.formats.text.files import InputFile
from samples import grid

ORIGIN = InputFile("event.xml", b'<earthquake id="xx1" lat="36.1" lon="-120" depth="9" mag="6.5"/>')


@pytest.mark.parametrize(("name", "data"), [("grid.xml", grid(40)), ("rupture.json", b"{}")])
def test_a_shakemap_file_behind_other_text_is_refused_and_not_skipped(name, data):
    with pytest.raises(InputError, match=f"{name}: does not begin as JSON or XML"):
        read_event([ORIGIN, InputFile(name, b"```\n" + data)])
