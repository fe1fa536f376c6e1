"""The lexer, the layout rule and the parser, without the rest of the compiler."""

import random
from pathlib import Path

import msgspec
import pytest

from privity import compiler
from privity.compiler.diagnostics import CompileError, Diagnostic, Span, render
from privity.compiler.syntax import tree
from privity.compiler.syntax.cpp import preprocess
from privity.compiler.syntax.lexer import tokenize
from privity.compiler.syntax.module import parse_module
from privity.compiler.syntax.source import decode_source


def shape(value: object) -> object:
    """A tree without its spans."""
    if isinstance(value, tree.Node):
        return [type(value).__name__, *map(shape, msgspec.structs.astuple(value))]
    if isinstance(value, Span):
        return None
    return [*map(shape, value)] if isinstance(value, list) else value


def declarations(text: str) -> object:
    return shape(parse_module(f"module M where\n{text}").declarations)


def errors(text: str) -> list[tuple[int, str]]:
    with pytest.raises(CompileError) as caught:
        parse_module(f"module M where\n{text}")
    return [(each.span.line - 1, each.message) for each in caught.value.diagnostics]


SAME = {
    "layout": ("x = do\n  a\n  b\n    c", "x = do { a; b c }"),
    "a bracket ends a block": ("x = (case a of B -> c) d", "x = (case a of { B -> c }) d"),
    "in ends a block": ("x = let a = 1 in a", "x = let { a = 1 } in a"),
    "where ends a do": ("x = do\n  a\n  where a = b", "x = do { a } where { a = b }"),
    "an operator ends a do": ("x = do\n  a\n  <|> b", "x = do { a } <|> b"),
    "aligned else": ("x = do\n  if a\n  then b\n  else c", "x = do { if a then b else c }"),
    "a do may keep its column": ("x = do\n  f do\n  a", "x = do { f (do { a }) }"),
    "tabs stop every 8": ("x = do\n\ta\n        b", "x = do { a; b }"),
    "with": ("x = f A with\n  a = 1\n  b", "x = f (A { a = 1, b = b })"),
    "with and commas": ("x = A with a = 1, b = 2; ..", "x = A { a = 1; b = 2, .. }"),
    "a wildcard ends the fields": ("x = (A with .., b)", "x = (A {..}, b)"),
    "a comma further left ends the fields": (
        "x = A\n  { a = B with b, c\n  , d = C with e,\n  f }",
        "x = A {a = B {b, c}, d = C {e}, f}",
    ),
    "records in a list": ("x = [A with a, B with b]", "x = [A {a}, B {b}]"),
    "with in a pattern": ("x = \\case A with a = b -> b", "x = \\case { A {a = b} -> b }"),
    "empty with": ("data A = A with\nx = y with", "data A = A {}\nx = y"),
    "fields": ("data A = A with a, b : T deriving C", "data A = A {a : T; b : T} deriving (C)"),
    "record dot": ("x = f a.b.c (g d).e", "x = f ((a.b).c) ((g d).e)"),
    "a spaced dot composes": ("x = f . g", "x = f .g"),
    "a qualified record": ("x = M.a.b", "x = (M.a).b"),
    "block arguments": ("x = f a \\b -> c d", "x = f a (\\b -> c d)"),
    "infix definitions": ("(a `f` b) c = d\na + b = c", "f a b c = d\n(+) a b = c"),
    "a result type": ("f a : T = b", "f a = (b : T)"),
    "several signatures": ("a, b : T", "a : T\nb : T"),
    "comments": ("x = a {- {- b -} -} --> c -- d", "x = a --> c"),
    "unknown pragmas": ("{-# INLINE x #-}\nx = a", "x = a"),
    "numbers": ("x = (0x1F, 0b11, 1_000, 1.5e2, 25e-3)", "x = (31, 3, 1000, 150.0, 0.025)"),
    "escapes": ('x = "\\65\\x42\\SOH\\SO\\&H\\  \n  \\!"', 'x = "AB\\1\\14H!"'),
    "a choice on one line": (
        "template T with p : P where choice C : R with q : P observer p controller q do a",
        "template T with\n  p : P\n where\n  choice C : R\n   with\n    q : P\n"
        "   where\n    controller q\n    observer p\n   do a",
    ),
    "an empty with before a controller": (
        "template T where\n choice C : R\n  with\n  controller p\n  do a",
        "template T where\n choice C : R controller p do a",
    ),
    "clause words are variables elsewhere": (
        "key observer = choice",
        "key (observer) = (choice)",
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_two_spellings_give_one_tree(name: str) -> None:
    first, second = SAME[name]
    assert declarations(first) == declarations(second)


def test_a_tight_dot_is_not_composition() -> None:
    assert declarations("x = f.g") != declarations("x = f . g")


@pytest.mark.parametrize(
    ("text", "line", "fragment"),
    [
        ("x = (a\ny = b", 1, "expected `)` to close the `(`"),
        ("x = if a then b", 1, "expected `else`"),
        ('x = "a\n', 1, "no closing quote"),
        ("x = a\n{- b", 2, "never closed"),
        ('x = "\\q"', 1, "not an escape"),
        ('x = "\\xD800"', 1, "not a Unicode character"),
        ("x = \u201ca\u201d", 1, "U+201C"),
        ("x = 1e99999999999", 1, "too many digits"),
        ("x = do\n  a = 1\n  b", 2, "unexpected `=`"),
        ("x = do\n    a\n  let b = c\n )", 4, "expected `in`"),
        ("x = a with ..", 1, "only a record's constructor"),
        ("x = a\nimport B", 2, "imports must come before"),
        ("templte T with\n  p : Party", 1, "expected a declaration"),
        ("template T where\n  signatroy p", 2, "a clause of a template"),
        ("template T where\n  key p : P", 2, "needs a `maintainer`"),
        ("template T where\n  ensure a\n  ensure b", 3, "only one `ensure`"),
        ("f controller = 1", 1, "is a keyword"),
        ("type family F a", 1, "no type families"),
    ],
)
def test_a_malformed_declaration_is_named(text: str, line: int, fragment: str) -> None:
    ((found_line, message),) = errors(text)
    assert fragment in message
    assert found_line == line


def test_every_malformed_declaration_is_reported() -> None:
    assert [line for line, _ in errors("a = (\nb = 1\nc = ]\n  more\nd =")] == [1, 3, 5]


def test_cpp_keeps_line_numbers() -> None:
    text = (
        "#define TWICE(x) \\\n  (x + x)\n#if defined(A) && !defined(B) && A > 1\nTWICE(f(1, A))\n"
        '#ifdef B\nb\n#endif\n#elif 1\nc\n#else\nd\n#endif\n"A"'
    )
    lines = preprocess(text, {"A": "2"}).split("\n")
    assert {number: line for number, line in enumerate(lines, 1) if line} == {
        4: "(f(1, 2) + f(1, 2))",
        13: '"A"',
    }


@pytest.mark.parametrize("text", ["#if 1", "#endif", "#if (1\n#endif", "#include <a>", "#error a"])
def test_cpp_refuses_bad_directives(text: str) -> None:
    with pytest.raises(CompileError):
        preprocess(text, {})


def test_marks_and_line_ends_are_dropped() -> None:
    assert decode_source("\ufeffa\r\né\rc".encode()) == "a\né\nc"


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_another_encoding_is_named(encoding: str) -> None:
    with pytest.raises(CompileError, match="encoded as UTF"):
        decode_source("module Café where".encode(encoding))


def test_the_marker_stands_under_the_span() -> None:
    found = Diagnostic(Span(1, 6, 1, 9), "wrong", ("a note",), "mend it")
    assert render(found, "M.daml", ["\t名 = abc"]).split("\n") == [
        "M.daml:1:6: error: wrong",
        " 1 |         名 = abc",
        "   |              ^^^",
        "   = a note",
        "   = hint: mend it",
    ]


def test_damaged_source_parses_or_gets_a_diagnostic() -> None:
    generator = random.Random(1)
    paths = sorted(Path(compiler.__file__).parent.rglob("*.daml"))
    refused = 0
    for _ in range(300):
        words = generator.choice(paths).read_text("utf-8")[:2500].split(" ")
        for _ in range(3):
            words[generator.randrange(len(words))] = generator.choice([*words, *"()[]{}`,;\n"])
        try:
            parse_module(" ".join(words))
        except CompileError as error:
            refused += all(each.span.line for each in error.diagnostics)
    assert refused > 100


@pytest.mark.parametrize("operator", ["-", "->", "-->", "--|"])
def test_a_dash_that_starts_no_comment_stays_in_its_token(operator: str) -> None:
    tokens = tokenize(f"a -- remark\n  {operator} b")
    assert [token.text for token in tokens if token.text] == ["a", operator, "b"]
