import codecs

import pytest

from privity.engine.shapes import FieldError
from privity.errors import PrivityError
from privity.participant.api.codecs import json
from privity.script.remote.config import read_endpoints
from privity.text_files import read_text


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_mark_and_line_ends_change_nothing(tmp_path, encoding, line_end):
    path = tmp_path / "file"
    path.write_text("\ufeffZoë\n= 1\n", encoding, newline=line_end)
    assert read_text(path, "file") == "Zoë\n= 1\n"


def test_a_code_page_is_refused_with_its_line(tmp_path):
    path = tmp_path / "file"
    path.write_text("a\n# Zoë\n", "cp1252")
    with pytest.raises(PrivityError, match="is not UTF-8 text: line 2 has the byte 0xeb"):
        read_text(path, "file")


def test_a_participant_configuration_may_have_a_mark(tmp_path):
    path = tmp_path / "participants.json"
    path.write_text('{"default_participant": {"host": "localhost", "port": 1}}', "utf-8-sig")
    assert read_endpoints(path).default_participant.port == 1


def test_the_body_of_a_request_may_have_a_mark_but_must_be_utf_8():
    assert json.parse(codecs.BOM_UTF8 + b'{"a": 1}') == {"a": 1}
    with pytest.raises(FieldError, match="encoded as UTF-16"):
        json.parse("{}".encode("utf-16"))
