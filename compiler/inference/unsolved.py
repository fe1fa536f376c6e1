"""Words the errors for constraints that cannot be solved."""

from collections.abc import Sequence

from privity.compiler.diagnostics import Diagnostic, Span, did_you_mean
from privity.compiler.inference import library_names
from privity.compiler.inference.checker import Checker, Wanted
from privity.compiler.inference.environment import Environment
from privity.compiler.inference.fields import labels_of
from privity.compiler.inference.matching import Choice
from privity.compiler.inference.printing import Printer, show
from privity.compiler.inference.unification import leaves, resolve, split_function, unknowns
from privity.compiler.typed import types as t

_FIELD_CLASSES = (library_names.GET_FIELD, library_names.SET_FIELD)
_DERIVABLE = ("Eq", "Ord", "Show", "Enum", "Bounded", "Functor")

# What a missing instance of a library class means. {0}, {1}... are the class's arguments.
_MEANINGS = {
    **dict.fromkeys(
        ("HasExercise", "HasToAnyChoice", "HasFromAnyChoice"), "`{0}` has no choice `{1}`"
    ),
    **dict.fromkeys(
        ("HasCreate", "HasFetch", "HasArchive", "HasSignatory", "HasObserver", "HasEnsure"),
        "`{0}` is not a template",
    ),
    **dict.fromkeys(
        ("HasTemplateTypeRep", "HasToAnyTemplate", "HasFromAnyTemplate"), "`{0}` is not a template"
    ),
    **dict.fromkeys(
        ("HasKey", "HasFetchByKey", "HasMaintainer", "HasLookupNByKey", "HasToAnyContractKey"),
        "`{0}` has no contract key",
    ),
    **dict.fromkeys(
        ("HasToInterface", "HasFromInterface"), "`{0}` does not implement the interface `{1}`"
    ),
    **dict.fromkeys(("HasInterfaceView", "HasInterfaceTypeRep"), "`{0}` is not an interface"),
    **dict.fromkeys(
        ("HasThrow", "HasMessage", "HasToAnyException", "HasFromAnyException"),
        "`{0}` is not an exception",
    ),
    "IsParties": "a party or a list of parties is needed here, but this is `{0}`",
}


def report_missing(checker: Checker, unsolved: Sequence[Wanted]) -> list[Wanted]:
    """Report the constraints that cannot hold, and return those that are only ambiguous."""
    ambiguous = []
    seen: set[tuple[int, str]] = set()
    for wanted in unsolved:
        if is_undecided(checker.environment, wanted.constraint):
            ambiguous.append(wanted)
        elif (key := (wanted.definition, show(wanted.constraint))) not in seen:
            seen.add(key)
            _report(checker, wanted, _explain_missing(checker.environment, wanted))
    return ambiguous


def report_ambiguous(checker: Checker, ambiguous: Sequence[Wanted]) -> None:
    """An ambiguity is often the echo of another error, so it is reported only if it is alone."""
    for wanted in ambiguous:
        if wanted.definition not in checker.failed_definitions:
            _report(checker, wanted, _explain_ambiguous(wanted))


def is_undecided(environment: Environment, constraint: t.Type) -> bool:
    """Whether an unsolved constraint might be solved, were its unknowns known."""
    constraint = resolve(constraint)
    if type(constraint) is not t.Con:
        return bool(unknowns([constraint]))
    arguments = constraint.arguments
    if constraint.name in _FIELD_CLASSES:
        return any(isinstance(resolve(each), t.Unknown | t.App) for each in arguments[:2])
    if arguments and all(type(resolve(each)) is t.Unknown for each in arguments):
        return True
    return Choice(environment.instances(constraint.name, arguments), arguments).undecided


def describe_dependent_type(constraint: t.Con) -> str:
    """Names the thing whose type a constraint's other arguments determine."""
    shown = [show(each) for each in constraint.arguments]
    if constraint.name in _FIELD_CLASSES:
        return f"the field `{shown[0].strip(chr(34))}` of `{shown[1]}`"
    if constraint.name.package == t.STANDARD_LIBRARY:
        meaning = _MEANINGS.get(constraint.name.text, "")
        if "choice" in meaning:
            return f"the result of the choice `{shown[1]}`"
        if "key" in meaning:
            return f"the key of `{shown[0]}`"
        if constraint.name.text == "HasInterfaceView":
            return f"the view of `{shown[0]}`"
    return f"an argument of `{show(constraint)}`"


def _report(checker: Checker, wanted: Wanted, diagnostic: Diagnostic) -> None:
    checker.definition = wanted.definition
    checker.report_later(lambda: diagnostic)


def _explain_ambiguous(wanted: Wanted) -> Diagnostic:
    constraint, span = resolve(wanted.constraint), wanted.origin.span
    printer = Printer(constraint)
    if type(constraint) is t.Con and constraint.name in _FIELD_CLASSES:
        label = printer.show(constraint.arguments[0]).strip('"')
        message = f"cannot tell which record's field `{label}` this is"
        return Diagnostic(span, message, hint="give the record a type, as in `(r : T)`")
    note = f"{wanted.origin} needs `{printer.show(constraint)}`"
    names = " and ".join(f"`{printer.show(each)}`" for each in unknowns([constraint]))
    hint = "add a type annotation, as in `(x : Int)`, or a type argument, as in `f @Int`"
    return Diagnostic(span, "the type here is ambiguous", (note, f"nothing decides {names}"), hint)


def _explain_missing(environment: Environment, wanted: Wanted) -> Diagnostic:
    constraint, span = resolve(wanted.constraint), wanted.origin.span
    printer = Printer(constraint)
    shown = printer.show(constraint)
    notes = [f"it is needed by {wanted.origin}"]
    root = wanted
    while root.parent:
        root = root.parent
    if root is not wanted:
        notes[0] += f", for `{printer.show(root.constraint)}`"
    if type(constraint) is not t.Con:
        return Diagnostic(span, f"the constraint `{shown}` is not given here", tuple(notes))
    if constraint.name in _FIELD_CLASSES and type(resolve(constraint.arguments[1])) is t.Con:
        return _explain_field(environment, wanted, constraint)
    if constraint.name == library_names.HAS_METHOD:
        return _explain_method(environment, span, constraint)
    arguments = constraint.arguments
    choice = Choice(environment.instances(constraint.name, arguments), arguments)
    if choice.winner():
        return Diagnostic(span, f"the instances for `{show(root.constraint)}` depend on themselves")
    if choice.matches:
        instances = [each for each, _ in choice.matches] + choice.rivals
        notes += [
            f"instance {show(t.Con(constraint.name, each.arguments))}, in {each.name.module}"
            for each in instances[:5]
        ]
        return Diagnostic(span, f"several instances overlap for `{shown}`", tuple(notes))
    message = f"there is no instance `{shown}`"
    meaning = constraint.name.package == t.STANDARD_LIBRARY and _MEANINGS.get(constraint.name.text)
    if meaning and type(resolve(arguments[0])) is t.Con:
        notes.insert(0, message)
        message = meaning.format(*map(printer.show, arguments))
    return Diagnostic(span, message, tuple(notes), _cure(environment, constraint, shown))


def _explain_method(environment: Environment, span: Span, constraint: t.Con) -> Diagnostic:
    interface, label = constraint.arguments[0], show(constraint.arguments[1]).strip('"')
    instances = environment.instances(constraint.name, [interface])
    methods = [show(each.arguments[1]).strip('"') for each in instances]
    message = f"the interface `{show(interface)}` has no method `{label}`"
    note = f"its methods: {', '.join(methods) or 'none'}"
    return Diagnostic(span, message, (note,), did_you_mean(label, [*methods, "view"]))


def _cure(environment: Environment, constraint: t.Con, shown: str) -> str:
    if not constraint.arguments:
        return ""
    subject, class_name = resolve(constraint.arguments[0]), constraint.name.text
    if type(subject) is not t.Con:
        has_variables = any(type(leaf) is t.Var for leaf in leaves(constraint.arguments))
        return f"add `{shown}` to the context of the signature" if has_variables else ""
    if split_function(subject):
        return "this is a function: is an argument missing?"
    if (class_name, subject.name.text) == ("Action", "Commands"):
        return (
            "commands cannot depend on each other. To send several at once, turn on the extension "
            "ApplicativeDo and end the block with `pure`"
        )
    if class_name == "Additive" and subject == t.TEXT:
        return "texts are joined with `<>`"
    if class_name in _DERIVABLE and subject.name.package == environment.own.package:
        return f"add `deriving ({class_name})` to the declaration of `{subject.name.text}`"
    if class_name == "HasExercise":
        return f"its choices are {_choices(environment, constraint, subject) or 'none'}"
    return ""


def _choices(environment: Environment, constraint: t.Con, subject: t.Con) -> str:
    instances = environment.instances(constraint.name, [subject])
    return ", ".join(sorted(f"`{show(each.arguments[1])}`" for each in instances))


def _explain_field(environment: Environment, wanted: Wanted, constraint: t.Con) -> Diagnostic:
    label, record = show(constraint.arguments[0]).strip('"'), resolve(constraint.arguments[1])
    labels = labels_of(environment, record) if type(record) is t.Con else []
    notes = ["its fields are " + ", ".join(f"`{each}`" for each in labels)] if labels else []
    hint = did_you_mean(label, labels)
    if split_function(record):
        hint = "to compose functions, put spaces around the dot"
    elif type(record) is t.Con and record.name.text == "ContractId":
        hint = "this is a contract's id; `fetch` gives its payload"
    elif type(record) is t.Con and record.name == t.OPTIONAL:
        hint = "it may be `None`: take it apart with `case` first"
    message = f"`{show(constraint.arguments[1])}` has no field `{label}`"
    return Diagnostic(wanted.origin.span, message, tuple(notes), hint)
