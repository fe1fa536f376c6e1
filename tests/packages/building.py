"""Short ways to write Daml-LF by hand."""

from privity.engine.archive.dar import Dar, write_dar
from privity.engine.archive.encoder import encode_package
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.lf.builtins import BuiltinFunction

_SECTIONS = {
    d.TypeSynonym: "synonyms",
    d.DataType: "data_types",
    d.ValueDefinition: "values",
    d.Template: "templates",
    d.Interface: "interfaces",
    d.ExceptionDefinition: "exceptions",
}
NO_PARTIES = e.Nil(t.PARTY)


def own(name, module="Main"):
    return Identifier(d.SELF, module, name)


def con(name, *args):
    return t.apply(t.TCon(own(name)), *args)


def module(*definitions, name="Main"):
    sections = {section: {} for section in _SECTIONS.values()}
    for definition in definitions:
        sections[_SECTIONS[type(definition)]][definition.name] = definition
    return d.Module(name, **sections)


def package(*definitions, name="sample", version="1.0.0", lf=d.LF_2_3, modules=()):
    everything = (module(*definitions), *modules)
    return d.Package(d.SELF, name, version, lf, {each.name: each for each in everything})


def dar(main, *dependencies):
    return write_dar(Dar(encode_package(main), dependencies))


def record(name, /, *params, serializable=True, **fields):
    binders = tuple((param, t.STAR) for param in params)
    return d.DataType(name, binders, d.Record(tuple(fields.items())), serializable)


def variant(name, /, *params, **constructors):
    binders = tuple((param, t.STAR) for param in params)
    return d.DataType(name, binders, d.Variant(tuple(constructors.items())), True)


def enum(name, *constructors):
    return d.DataType(name, (), d.Enumeration(constructors), True)


def value(type_, expr, name="x"):
    return d.ValueDefinition(name, type_, expr)


def template(name, *choices, signatories=NO_PARTIES, **rest):
    by_name = {choice.name: choice for choice in choices}
    return d.Template(name, "this", e.BoolLit(True), signatories, NO_PARTIES, by_name, **rest)


def choice(name, result, update, *, controllers=NO_PARTIES, argument=t.UNIT, consuming=False):
    return d.Choice(
        name, consuming, "self", "arg", argument, result, controllers, NO_PARTIES, update
    )


def call(builtin, *args, at=()):
    """A builtin, applied to the types `at` and then to `args`."""
    expr = e.Builtin(BuiltinFunction[builtin])
    expr = e.TyApp(expr, tuple(at)) if at else expr
    return e.App(expr, args) if args else expr


def lam(body, /, **params):
    return e.Abs(tuple(params.items()), body)


def case(scrutinee, *alternatives):
    return e.Case(scrutinee, tuple(e.Alternative(*alternative) for alternative in alternatives))


def items(type_, *front):
    return e.Cons(type_, front, e.Nil(type_)) if front else e.Nil(type_)
