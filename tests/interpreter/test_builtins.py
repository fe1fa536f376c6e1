"""Each builtin at its boundaries. The expected values follow the Daml-LF specification."""

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from privity.engine import failures
from privity.engine.lf.builtins import BuiltinFunction
from privity.engine.runtime.data import make_list
from privity.errors import Category
from tests.interpreter.harness import evaluate

MAX, MIN = 2**63 - 1, -(2**63)
NINES = "9" * 38
ABC_SHA256 = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
EMPTY_SHA256 = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
EMPTY_KECCAK = "c5d2460186f7233c927e7db2dcc703c0e500b653ca82273b7bfad8045d85a470"
NUMBERS = '(GENMAP_INSERT 2 "b" (GENMAP_INSERT -1 "a" (GENMAP_INSERT 2 "old" GENMAP_EMPTY)))'
WORDS = '(TEXTMAP_INSERT "\\ud83d\\ude00" 1 (TEXTMAP_INSERT "\\uffff" 2 TEXTMAP_EMPTY))'

RESULTS = {
    f"(ADD_INT64 {MAX - 1} 1)": MAX,
    f"(SUB_INT64 -1 {MAX})": MIN,
    f"(MUL_INT64 {MIN // 2} 2)": MIN,
    "(DIV_INT64 -7 2)": -3,
    "(DIV_INT64 7 -2)": -3,
    "(MOD_INT64 -7 2)": -1,
    "(MOD_INT64 7 -2)": 1,
    f"(MOD_INT64 {MIN} -1)": 0,
    "(EXP_INT64 0 0)": 1,
    "(EXP_INT64 -2 63)": MIN,
    f"(EXP_INT64 -1 {MAX})": -1,
    f"(ADD_NUMERIC {NINES[:-1]}8. 1.)": (10**38 - 1, 0),
    "(SUB_NUMERIC 0.10 0.25)": (-15, 2),
    "(MUL_NUMERIC 0.0 0.5 0.5)": (2, 1),
    "(MUL_NUMERIC 0.0 -0.5 0.7)": (-4, 1),
    "(MUL_NUMERIC 0.000 2. 0.5)": (1000, 3),
    "(DIV_NUMERIC 0.00 2. 3.0)": (67, 2),
    "(DIV_NUMERIC 0. 5. -2.)": (-2, 0),
    "(DIV_NUMERIC 0. -7. -2.)": (4, 0),
    "(ROUND_NUMERIC 0 2.50)": (200, 2),
    "(ROUND_NUMERIC 0 -3.50)": (-400, 2),
    "(ROUND_NUMERIC -1 15.00)": (2000, 2),
    "(ROUND_NUMERIC -35 1.00)": (0, 2),
    "(CAST_NUMERIC 0.0 -1.500)": (-15, 1),
    "(SHIFT_NUMERIC 0.0 1.234)": (1234, 1),
    f"(INT64_TO_NUMERIC 0.{'0' * 37} 9)": (9 * 10**37, 37),
    "(NUMERIC_TO_INT64 -1.9)": -1,
    f"(NUMERIC_TO_INT64 {MAX}.9)": MAX,
    "(NUMERIC_TO_TEXT 100.00)": "100.0",
    "(NUMERIC_TO_TEXT -0.050)": "-0.05",
    "(NUMERIC_TO_TEXT 10.)": "10.0",
    '(TEXT_TO_NUMERIC 0.0 "+001.5000")': ((15, 1),),
    '(TEXT_TO_NUMERIC 0.0 "-0")': ((0, 1),),
    f'(TEXT_TO_NUMERIC 0. "{NINES}")': ((10**38 - 1, 0),),
    f'(TEXT_TO_NUMERIC 0.0 "{NINES}")': None,
    '(TEXT_TO_NUMERIC 0.0 "1.55")': None,
    '(TEXT_TO_NUMERIC 0.0 "1.")': None,
    '(TEXT_TO_NUMERIC 0.0 ".5")': None,
    '(TEXT_TO_NUMERIC 0.0 "1e1")': None,
    f"(INT64_TO_TEXT {MIN})": str(MIN),
    f'(TEXT_TO_INT64 "{MIN}")': (MIN,),
    f'(TEXT_TO_INT64 "{MAX + 1}")': None,
    f'(TEXT_TO_INT64 "+{"0" * 5000}7")': (7,),
    '(TEXT_TO_INT64 "1_0")': None,
    '(TEXT_TO_INT64 "1\\n")': None,
    '(TEXT_TO_INT64 "\\u0661")': None,
    '(TEXT_TO_PARTY "a b:c-_")': ("a b:c-_",),
    '(TEXT_TO_PARTY "")': None,
    '(TEXT_TO_PARTY "\\u00e9")': None,
    f'(TEXT_TO_PARTY "{"a" * 256}")': None,
    "(PARTY_TO_TEXT @alice)": "alice",
    '(CONTRACT_ID_TO_TEXT (COERCE_CONTRACT_ID "00ab"))': ("00ab",),
    '(APPEND_TEXT "a" "")': "a",
    '(EXPLODE_TEXT "a\\ud83d\\ude00")': make_list("a\U0001f600"),
    '(EXPLODE_TEXT "")': None,
    '(IMPLODE_TEXT (list "ab" "" "c"))': "abc",
    '(TEXT_TO_CODE_POINTS "a\\ud83d\\ude00")': make_list([97, 0x1F600]),
    "(CODE_POINTS_TO_TEXT (list 0 55295 57344 1114111))": "\0\ud7ff\ue000\U0010ffff",
    "(DATE_TO_TEXT (UNIX_DAYS_TO_DATE -719162))": "0001-01-01",
    "(DATE_TO_TEXT (UNIX_DAYS_TO_DATE 2932896))": "9999-12-31",
    "(DATE_TO_UNIX_DAYS (UNIX_DAYS_TO_DATE -1))": -1,
    "(TIMESTAMP_TO_UNIX_MICROSECONDS (UNIX_MICROSECONDS_TO_TIMESTAMP -1))": -1,
    "(TIMESTAMP_TO_TEXT -62135596800000000)": "0001-01-01T00:00:00Z",
    "(TIMESTAMP_TO_TEXT 253402300799999999)": "9999-12-31T23:59:59.999999Z",
    "(TIMESTAMP_TO_TEXT 100000)": "1970-01-01T00:00:00.100Z",
    "(FOLDL SUB_INT64 0 (list 1 2 3))": -6,
    "(FOLDR SUB_INT64 0 (list 1 2 3))": 2,
    "(EQUAL_LIST EQUAL (list 1 2) (list 1 2))": True,
    "(EQUAL_LIST EQUAL (list 1 2) (list 1))": False,
    "(EQUAL_LIST EQUAL (list 1 2) (list 1 3))": False,
    f"(GENMAP_KEYS {NUMBERS})": make_list([-1, 2]),
    f"(GENMAP_VALUES {NUMBERS})": make_list("ab"),
    f"(GENMAP_SIZE {NUMBERS})": 2,
    f"(GENMAP_LOOKUP 2 {NUMBERS})": ("b",),
    f"(GENMAP_LOOKUP 2 (GENMAP_DELETE 2 {NUMBERS}))": None,
    f"(TEXTMAP_TO_LIST {WORDS})": make_list(
        [{"key": "\uffff", "value": 2}, {"key": "\U0001f600", "value": 1}]
    ),
    f'(TEXTMAP_SIZE (TEXTMAP_DELETE "absent" {WORDS}))': 2,
    f'(TEXTMAP_LOOKUP "\\uffff" {WORDS})': (2,),
    '(SHA256_TEXT "abc")': ABC_SHA256,
    '(SHA256_HEX "616263")': ABC_SHA256,
    '(SHA256_HEX "")': EMPTY_SHA256,
    '(KECCAK256_TEXT "")': EMPTY_KECCAK,
    '(TEXT_TO_HEX "a\\u00e9")': "61c3a9",
    '(HEX_TO_TEXT "61c3a9ff")': "a\u00e9\ufffd",
    '(HEX_TO_TEXT "eda08061")': "\ufffda",
    "(EQUAL_LIST LESS (list 2 1) (list 1 2))": True,
    '(TRACE "note" 1)': 1,
    '(ANY_EXCEPTION_MESSAGE (to-any Oops (record Oops "why")))': "why",
}

ARITHMETIC_ERRORS = [
    f"(ADD_INT64 {MAX} 1)",
    f"(SUB_INT64 0 {MIN})",
    f"(MUL_INT64 {MIN} -1)",
    f"(DIV_INT64 {MIN} -1)",
    "(DIV_INT64 1 0)",
    "(MOD_INT64 1 0)",
    "(EXP_INT64 2 63)",
    f"(EXP_INT64 2 {MAX})",
    "(EXP_INT64 1 -1)",
    f"(ADD_NUMERIC {NINES[1:]}.9 0.1)",
    f"(SUB_NUMERIC -{NINES[1:]}.9 0.1)",
    f"(MUL_NUMERIC 1.0 {NINES[1:]}.9 1.1)",
    "(DIV_NUMERIC 1.0 1.0 0.0)",
    "(ROUND_NUMERIC 2 1.0)",
    "(ROUND_NUMERIC -37 1.0)",
    f"(ROUND_NUMERIC 0 {NINES[1:]}.9)",
    "(CAST_NUMERIC 1.0 1.25)",
    f"(INT64_TO_NUMERIC 0.{'0' * 36}1 10)",
    f"(NUMERIC_TO_INT64 {MAX + 1}.0)",
    "(UNIX_DAYS_TO_DATE 2932897)",
    "(UNIX_DAYS_TO_DATE -719163)",
    "(UNIX_MICROSECONDS_TO_TIMESTAMP 253402300800000000)",
    "(UNIX_MICROSECONDS_TO_TIMESTAMP -62135596800000001)",
]

FAILURES = {
    '(ERROR "stop")': failures.UserError,
    "(CODE_POINTS_TO_TEXT (list 55296))": failures.InterpretationError,
    "(CODE_POINTS_TO_TEXT (list 1114112))": failures.InterpretationError,
    "(CODE_POINTS_TO_TEXT (list -1))": failures.InterpretationError,
    '(SHA256_HEX "AB")': failures.MalformedByteEncoding,
    '(KECCAK256_TEXT "abc")': failures.MalformedByteEncoding,
    '(HEX_TO_TEXT "61 62 ")': failures.MalformedByteEncoding,
    '(SECP256K1_VALIDATE_KEY "3000")': failures.MalformedKey,
    '(SECP256K1_BOOL "" "x" "")': failures.MalformedByteEncoding,
    '(SECP256K1_WITH_ECDSA_BOOL "" "" "")': failures.MalformedKey,
    "(EQUAL @count @count)": failures.NonComparableValues,
    "(GENMAP_LOOKUP (some @count) GENMAP_EMPTY)": failures.NonComparableValues,
    '(FAIL_WITH_STATUS "id" invalid "text" TEXTMAP_EMPTY)': failures.DamlFailure,
}

ASCENDING = [
    ["false", "true"],
    [str(MIN), "-1", "0", str(MAX)],
    ["-1.5", "0.0", "0.1"],
    ['""', '"Z"', '"a"', '"aa"', '"\\uffff"', '"\\ud83d\\ude00"'],
    ["none", "(some none)", "(some (some 0))"],
    ["nil", "(list 1)", "(list 1 0)", "(list 2)"],
    ["(enum Color Red)", "(enum Color Green)", "(enum Color Blue)"],
    ["(@tree 0)", "(@tree 1)", "(@tree 2)"],
    ["(@token @alice 2)", "(@token @bob 1)", "(@token @bob 2)"],
    ["(struct (b 2) (a 1))", "(struct (a 2) (b 1))"],
    ["GENMAP_EMPTY", NUMBERS, '(GENMAP_INSERT -1 "b" GENMAP_EMPTY)'],
    ["(to-any INT64 9)", '(to-any TEXT "a")', '(to-any TEXT "b")', "(to-any Tree (@tree 0))"],
    ["(type-rep UNIT)", "(type-rep BOOL)", "(type-rep Color)", "(type-rep Tree)"],
]
COMPARISONS = ["LESS", "LESS_EQ", "EQUAL", "GREATER_EQ", "GREATER"]


def test_every_builtin_is_covered() -> None:
    sources = " ".join([*RESULTS, *ARITHMETIC_ERRORS, *FAILURES, *COMPARISONS])
    words = set(sources.replace("(", " ").replace(")", " ").split())
    assert set(BuiltinFunction.__members__) <= words


@pytest.mark.parametrize("source", RESULTS, ids=lambda source: source[:50])
def test_result(source: str) -> None:
    assert repr(evaluate(source)) == repr(RESULTS[source])


@pytest.mark.parametrize("source", ARITHMETIC_ERRORS)
def test_arithmetic_error(source: str) -> None:
    with pytest.raises(failures.UnhandledException) as caught:
        evaluate(source)
    assert caught.value.message == f"ArithmeticError while evaluating {source}."
    assert caught.value.error_id.endswith("/DA.Exception.ArithmeticError:ArithmeticError")


@pytest.mark.parametrize("source", FAILURES)
def test_failure(source: str) -> None:
    with pytest.raises(failures.InterpretationError) as caught:
        evaluate(source)
    assert type(caught.value) is FAILURES[source]


@pytest.mark.parametrize("items", ASCENDING, ids=lambda items: items[0])
def test_order(items: list[str]) -> None:
    for i, left in enumerate(items):
        for j, right in enumerate(items):
            tests = " ".join(f"({comparison} {left} {right})" for comparison in COMPARISONS)
            assert evaluate(f"(list {tests})") == make_list([i < j, i <= j, i == j, i >= j, i > j])
    mapping = "GENMAP_EMPTY"
    for index, item in enumerate(items):
        mapping = f"(GENMAP_INSERT {item} {index} {mapping})"
    assert evaluate(f"(GENMAP_VALUES {mapping})") == make_list(range(len(items)))


def test_comparison_stops_before_a_function() -> None:
    assert evaluate("(LESS (record Any 1 @count) (record Any 2 @count))")


def test_fail_with_status_sets_category_and_metadata() -> None:
    details = '(TEXTMAP_INSERT "error_id" "forged" (TEXTMAP_INSERT "k" "v" TEXTMAP_EMPTY))'
    with pytest.raises(failures.DamlFailure) as caught:
        evaluate(f'(FAIL_WITH_STATUS "mine" invalid "why" {details})')
    assert caught.value.category is Category.INVALID_ARGUMENT
    assert caught.value.metadata == {"error_id": "mine", "k": "v"}


def _encoded(key: ec.EllipticCurvePrivateKey) -> str:
    return key.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo).hex()


def test_secp256k1() -> None:
    private_key = ec.derive_private_key(7, ec.SECP256K1())
    key, signature = _encoded(private_key), private_key.sign(b"abc", ec.ECDSA(SHA256())).hex()
    assert evaluate(f'(SECP256K1_BOOL "{signature}" "616263" "{key}")')
    assert not evaluate(f'(SECP256K1_BOOL "{signature}" "616264" "{key}")')
    assert evaluate(f'(SECP256K1_WITH_ECDSA_BOOL "{signature}" "{ABC_SHA256}ff" "{key}")')
    assert not evaluate(f'(SECP256K1_WITH_ECDSA_BOOL "{signature}" "" "{key}")')
    with pytest.raises(failures.MalformedSignature):
        evaluate(f'(SECP256K1_BOOL "{signature}00" "616263" "{key}")')
    assert evaluate(f'(SECP256K1_VALIDATE_KEY "{key}")')
    assert not evaluate(f'(SECP256K1_VALIDATE_KEY "{key[:-4]}0000")')
    with pytest.raises(failures.MalformedByteEncoding):
        evaluate(f'(SECP256K1_BOOL "{signature}" "616263" "{key[:-4]}0000")')
    other_curve = _encoded(ec.derive_private_key(7, ec.SECP256R1()))
    assert not evaluate(f'(SECP256K1_VALIDATE_KEY "{other_curve}")')
