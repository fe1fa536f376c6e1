import hashlib
import io
import json
import zipfile
from contextlib import suppress
from random import Random

import pytest

from privity.cli import main
from privity.engine.archive.dar import Dar, read_dar, write_dar
from privity.engine.archive.encoder import encode_package
from privity.engine.archive.errors import DarError
from privity.engine.archive.limits import MAX_PACKAGE_BYTES
from privity.engine.archive.stable_packages import stable_archives
from privity.engine.archive.wire import length_field
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.packages import DefinitionNotFound, PackageNotFound, Packages
from privity.engine.validation import dars
from privity.engine.validation.dars import check_dar
from tests.packages.building import dar, package, record, value
from tests.packages.sample import ONE, WORD, sample

pytestmark = pytest.mark.usefixtures("empty_cache")

LIBRARY = encode_package(package(value(t.INT64, ONE), name="library", lf=d.LF_2_1))
USER = package(value(t.INT64, e.Val(Identifier(LIBRARY.id, "Main", "x"))))
MANIFEST = "Main-Dalf: a.dalf\r\nDalfs: a.dalf\r\nFormat: daml-lf\r\n"


def zipped(dalf, manifest=MANIFEST, compression=zipfile.ZIP_DEFLATED):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", compression) as container:
        container.writestr("META-INF/MANIFEST.MF", manifest)
        container.writestr("a.dalf", dalf)
    return output.getvalue()


def in_language(field, minor):
    payload = length_field(3, minor) + length_field(field, b"")
    digest = hashlib.sha256(payload).hexdigest().encode()
    return zipped(length_field(3, payload) + length_field(4, digest))


def understated_bomb():
    data = bytearray(zipped(bytes(MAX_PACKAGE_BYTES + 1)))
    size_at = data.rindex(b"PK\x01\x02") + 24
    data[size_at : size_at + 4] = (1000).to_bytes(4, "little")
    return bytes(data)


BAD = {
    "empty": (lambda: b"", "DAR_PARSE_ERROR", "not a zip file"),
    "truncated": (lambda: dar(sample())[:-30], "DAR_PARSE_ERROR", "truncated"),
    "tampered": (
        lambda: zipped(LIBRARY.data.replace(b"library", b"lobrary")),
        "DAR_PARSE_ERROR",
        "but its content hashes to",
    ),
    "not protobuf": (lambda: zipped(b"hello"), "DAR_PARSE_ERROR", "a.dalf: the archive"),
    "no format": (lambda: zipped(LIBRARY.data, MANIFEST[:-17]), "INVALID_DAR", "has no Format"),
    "no file": (lambda: zipped(b"", MANIFEST.replace("a.d", "b.d")), "INVALID_DAR", "'b.dalf'"),
    "bzip2": (lambda: zipped(b"", compression=zipfile.ZIP_BZIP2), "INVALID_DAR", "than deflate"),
    "bomb": (lambda: zipped(bytes(2**22)), "ZIP_BOMB", "unpack to 4,194,304 bytes"),
    "too large": (
        lambda: zipped(bytes(MAX_PACKAGE_BYTES + 1), compression=zipfile.ZIP_STORED),
        "ZIP_BOMB",
        "the limit is 33,554,432",
    ),
    "understated bomb": (understated_bomb, "DAR_PARSE_ERROR", "CRC"),
    "LF 1": (lambda: in_language(2, b"15"), "ALLOWED_LANGUAGE_VERSIONS", "Daml-LF 1.15"),
    "LF 2.dev": (lambda: in_language(4, b"dev"), "ALLOWED_LANGUAGE_VERSIONS", "Daml-LF 2.dev"),
    "ill typed": (lambda: dar(package(value(t.INT64, WORD))), "DAR_VALIDATION_ERROR", "Main:x"),
    "missing dependency": (lambda: dar(USER), "DAR_DEPENDENCIES_NOT_VALID", LIBRARY.id),
    "unused package": (lambda: dar(package(), LIBRARY), "DAR_DEPENDENCIES_NOT_VALID", "library"),
    "reserved name": (
        lambda: dar(package(record("R"), name="daml-stdlib")),
        "DAML_PRIM_NOT_UTILITY_PACKAGE",
        "daml-stdlib",
    ),
}


@pytest.mark.parametrize("fault", BAD)
def test_a_bad_dar_gets_one_message_that_names_the_cause(fault, tmp_path, capsys):
    make, code, cause = BAD[fault]
    (tmp_path / "bad.dar").write_bytes(make())
    assert main(["dar", "validate", str(tmp_path / "bad.dar")]) == 1
    output, error = capsys.readouterr()
    assert not output
    assert error.startswith(f"error: {code}: ")
    assert cause in error


def test_a_damaged_zip_raises_only_our_errors():
    random, intact = Random(3), dar(USER, LIBRARY)
    for _ in range(1500):
        damaged = bytearray(intact)
        damaged[random.randrange(len(intact))] = random.randrange(256)
        with suppress(DarError):
            assert read_dar(bytes(damaged)) == read_dar(intact)


def test_a_dar_is_repeatable_and_reads_back():
    content = Dar(encode_package(USER), (LIBRARY, *stable_archives()))
    data = write_dar(content, {"Main.daml": b"module Main where"})
    reordered = Dar(content.main, content.dependencies[::-1])
    assert write_dar(reordered, {"Main.daml": b"module Main where"}) == data
    assert read_dar(data) == Dar(content.main, tuple(sorted(content.dependencies)))
    with zipfile.ZipFile(io.BytesIO(data)) as container:
        assert {entry.date_time for entry in container.infolist()} == {(1980, 1, 1, 0, 0, 0)}
        assert max(map(len, container.read("META-INF/MANIFEST.MF").split(b"\n"))) <= 72


def test_packages_come_after_their_dependencies():
    checked = check_dar(dar(USER, LIBRARY))
    assert [each.name for each in checked.packages] == ["library", "sample"]
    assert checked.main.dependencies == (LIBRARY.id,)


def test_only_daml_lf_2_1_tolerates_an_unused_package():
    assert len(check_dar(dar(package(lf=d.LF_2_1), LIBRARY)).packages) == 2


def test_a_checked_package_still_needs_its_dependencies():
    check_dar(dar(USER, LIBRARY))
    with pytest.raises(DarError, match="lacks the package"):
        check_dar(dar(USER))


def test_a_package_is_checked_once_unless_the_cache_is_damaged(empty_cache, monkeypatch):
    checks, check = [], dars.check_package
    monkeypatch.setattr(dars, "check_package", lambda *args: checks.append(1) or check(*args))

    def check_in_a_new_process():
        monkeypatch.setattr(dars, "_findings", {})
        return check_dar(dar(sample()))

    first = check_in_a_new_process()
    assert (check_in_a_new_process(), len(checks)) == (first, 1)
    (entry,) = empty_cache.rglob(first.main.id)
    entry.write_bytes(entry.read_bytes().replace(b"sample", b"simple"))
    assert (check_in_a_new_process(), len(checks)) == (first, 2)


def test_a_refused_dar_leaves_no_verdict_and_an_unusable_cache_does_no_harm(empty_cache):
    with pytest.raises(DarError):
        check_dar(dar(USER, LIBRARY, encode_package(package(value(t.INT64, WORD), name="bad"))))
    assert not empty_cache.exists()
    empty_cache.write_text("a file, where the folder should be")
    assert check_dar(dar(USER, LIBRARY)).main.name == "sample"


def test_a_stored_package_is_loaded_at_its_first_lookup():
    packages, loads = Packages(), []
    packages.add_stored(LIBRARY.id, "library", "1.0.0", lambda: loads.append(1) or LIBRARY.data)
    assert (packages.version_ids("library"), list(packages), loads) == (
        (LIBRARY.id,),
        [LIBRARY.id],
        [],
    )
    assert packages.value(Identifier(LIBRARY.id, "Main", "x")).expr == ONE
    with pytest.raises(DefinitionNotFound, match="there is no template"):
        packages.template(Identifier(LIBRARY.id, "Other", "x"))
    with pytest.raises(PackageNotFound):
        packages.get("0" * 64)
    assert loads == [1]


def test_validate_and_inspect(tmp_path, capsys):
    path = tmp_path / "sample.dar"
    path.write_bytes(dar(sample()))
    archive = encode_package(sample())
    assert main(["dar", "validate", str(path)]) == 0
    assert capsys.readouterr().out == f"{path} is valid: sample-1.0.0, Daml-LF 2.3, 1 package\n"
    assert main(["dar", "inspect", str(path)]) == 0
    assert capsys.readouterr().out.splitlines() == [
        f"sample-1.0.0 (main)  Daml-LF 2.3  {archive.id}",
        "  template Main:Coin (with a key)",
        "    implements Main:Owned",
        "    implements Main:Asset",
        "    choice Melt",
        "    nonconsuming choice Tour",
        "  interface Main:Owned",
        "  interface Main:Asset",
        "    requires Main:Owned",
        "    nonconsuming choice Appraise",
    ]
    assert main(["dar", "inspect", str(path), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["main_package_id"] == archive.id
    assert summary["packages"][0]["templates"][0]["choices"][0] == {
        "name": "Melt",
        "consuming": True,
    }
    assert main(["dar", "inspect", str(tmp_path / "absent.dar")]) == 1
    assert "cannot read" in capsys.readouterr().err
