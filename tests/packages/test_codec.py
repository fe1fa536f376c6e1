import hashlib
from contextlib import suppress
from random import Random
from typing import get_args

import pytest
from msgspec import structs

from privity.engine.archive.decoder import decode_package
from privity.engine.archive.encoder import encode_package
from privity.engine.archive.envelope import seal, unseal
from privity.engine.archive.errors import DarError, DarParseError
from privity.engine.archive.limits import MAX_NESTING
from privity.engine.archive.stable_packages import stable_archives
from privity.engine.archive.wire import length_field, varint_field
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.names import escape, unescape
from privity.engine.lf.stable import STABLE_PACKAGE_IDS
from privity.engine.packages import PackageNotFound, Packages
from privity.engine.validation.checker import check_package
from tests.packages.building import call, package, value
from tests.packages.mutation import walk
from tests.packages.sample import sample


def body(archive):
    return archive.data[slice(*unseal(archive)[1])]


def decoded_value(archive):
    return decode_package(archive).modules["Main"].values["x"]


def test_the_stable_packages_have_their_official_ids_and_are_well_typed():
    archives = stable_archives()
    assert [archive.id for archive in archives] == list(STABLE_PACKAGE_IDS.values())
    assert len(archives) == 27
    for archive in archives:
        assert hashlib.sha256(archive.payload).hexdigest() == archive.id
        check_package(decode_package(archive), Packages())


def test_the_sample_has_every_form():
    used = {type(node) for lf in d.LANGUAGE_VERSIONS for _, node in walk(sample(lf))}
    assert {cls for sort in (e.Expr, e.Pattern, t.Type, t.Kind) for cls in get_args(sort)} <= used


@pytest.mark.parametrize("lf", d.LANGUAGE_VERSIONS, ids=str)
def test_decoding_and_encoding_again_gives_the_same_bytes(lf):
    archive = encode_package(sample(lf))
    decoded = decode_package(archive)
    assert (decoded.name, decoded.version, decoded.language_version) == ("sample", "1.0.0", lf)
    assert encode_package(decoded) == archive


def test_decoding_gives_the_tree_that_was_encoded():
    decoded = decode_package(encode_package(sample(d.LF_2_1)))
    for section in d.Module.__struct_fields__[1:]:
        before, after = (
            dict(getattr(p.modules["Main"], section)) for p in (sample(d.LF_2_1), decoded)
        )
        assert repr(after) == repr(before).replace(d.SELF, decoded.id)


@pytest.mark.parametrize(
    "literal",
    [
        *(e.Int64Lit(number) for number in (0, -1, 2**63 - 1, -(2**63))),
        *(e.NumericLit(*parts) for parts in ((0, 0), (-1, 37), (10**38 - 1, 0), (1 - 10**38, 37))),
        *(e.DateLit(days) for days in (0, -719_162, 2_932_896)),
        *(e.TimestampLit(us) for us in (0, -62_135_596_800_000_000, 253_402_300_799_999_999)),
        *(e.TextLit(text) for text in ("", "\0é😀")),
    ],
    ids=repr,
)
def test_literals_at_their_limits(literal):
    assert decoded_value(encode_package(package(value(t.UNIT, literal)))).expr == literal


@pytest.mark.parametrize(
    ("expr", "lf", "reason"),
    [
        (e.Int64Lit(2**63), d.LF_2_3, "an Int64 must lie between"),
        (e.DateLit(2_932_897), d.LF_2_3, "a date must lie between"),
        (e.NumericLit(10**38, 1), d.LF_2_3, "is not a Numeric"),
        (e.TextLit("\ud800"), d.LF_2_3, "not valid Unicode"),
        (e.Var("x'"), d.LF_2_3, "is not a Daml-LF name"),
        (e.Nil(t.TNat(38)), d.LF_2_3, "a scale must lie between"),
        (e.FetchByKey(Identifier(d.SELF, "M", "T")), d.LF_2_2, "does not have contract keys"),
    ],
)
def test_what_the_format_cannot_hold_is_not_written(expr, lf, reason):
    with pytest.raises(DarParseError, match=reason):
        encode_package(package(value(t.UNIT, expr), lf=lf))


@pytest.mark.parametrize(
    ("source", "claimed", "reason"),
    [
        (sample(d.LF_2_3), d.LF_2_2, "does not have contract keys"),
        (sample(d.LF_2_2), d.LF_2_1, "the package has the unknown field 6"),
        (sample(d.LF_2_1), d.LF_2_2, "takes binders and types one by one"),
        (package(value(t.UNIT, call("SECP256K1_VALIDATE_KEY"))), d.LF_2_2, "does not have SECP"),
    ],
)
def test_a_package_keeps_to_the_version_it_claims(source, claimed, reason):
    with pytest.raises(DarParseError, match=reason):
        check_package(decode_package(seal(body(encode_package(source)), claimed)), Packages())


def test_other_packages_go_through_the_table_of_imports():
    used = e.Val(Identifier("f" * 64, "Other", "y"))
    for lf, imports in ((d.LF_2_1, ()), (d.LF_2_2, ("f" * 64,))):
        archive = encode_package(
            structs.replace(package(value(t.UNIT, used), lf=lf), upgrades="e" * 64)
        )
        assert (decode_package(archive).imports, decode_package(archive).upgrades) == (
            imports,
            "e" * 64,
        )
        assert decoded_value(archive).expr == used


def test_an_interned_type_cannot_refer_to_itself():
    encoded = body(encode_package(package(value(t.UNIT, e.UnitLit()), lf=d.LF_2_1)))
    unit = length_field(5, length_field(3, b""))
    looping = length_field(5, length_field(3, length_field(2, varint_field(8, 0))))
    assert encoded.endswith(unit)
    with pytest.raises(DarParseError, match=r"Main:x: the interned item 0 refers to itself"):
        decoded_value(seal(encoded.removesuffix(unit) + looping, d.LF_2_1))


def nested(levels):
    expr = e.Int64Lit(0)
    for _ in range(levels - 1):
        expr = e.App(e.Val(Identifier(d.SELF, "Main", "next")), (expr,))
    successor = value(t.function(t.INT64, t.INT64), call("ADD_INT64", e.Int64Lit(1)), "next")
    return value(t.INT64, expr), successor


@pytest.mark.parametrize("lf", [d.LF_2_1, d.LF_2_2], ids=str)
def test_nesting_is_allowed_up_to_the_limit(lf):
    check_package(decode_package(encode_package(package(*nested(MAX_NESTING), lf=lf))), Packages())
    with pytest.raises(DarParseError, match="Main:x: nesting exceeds 10,000 levels"):
        decoded_value(encode_package(package(*nested(MAX_NESTING + 1), lf=lf)))


def test_a_long_list_of_type_arguments_counts_as_nesting():
    wide = t.apply(t.LIST, *[t.UNIT] * (MAX_NESTING + 1))
    with pytest.raises(DarParseError, match="nesting exceeds"):
        decoded_value(encode_package(package(value(wide, e.UnitLit()), lf=d.LF_2_1)))


@pytest.mark.parametrize("lf", [d.LF_2_1, d.LF_2_3], ids=str)
def test_damaged_bytes_raise_only_our_errors(lf):
    random, intact, refused = Random(5), body(encode_package(sample(lf))), 0
    for _ in range(200):
        damaged, at = bytearray(intact), random.randrange(len(intact))
        damaged[at : at + random.choice([1, 1, 1, 0, 4])] = random.randbytes(1)
        refused += 1
        with suppress(DarError, PackageNotFound):
            check_package(decode_package(seal(bytes(damaged), lf)), Packages())
            refused -= 1
    assert refused > 150


@pytest.mark.parametrize(
    ("name", "escaped"),
    [("$fEq'", "$$fEq$u0027"), ("1a1", "$u0031a1"), ("$u0027", "$$u0027"), ("😀", "$U0001f600")],
)
def test_escaping_names(name, escaped):
    assert (escape(name), unescape(escaped)) == (escaped, name)
