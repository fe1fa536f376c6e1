"""Record construction, `record.field` and `record with field = value`."""

from collections.abc import Sequence

from privity.compiler.diagnostics import Span, did_you_mean
from privity.compiler.inference import library_names
from privity.compiler.inference.checker import Checker, Origin, Scope, target
from privity.compiler.inference.fields import dictionary_count, find_field
from privity.compiler.inference.placeholders import BROKEN
from privity.compiler.inference.polymorphism import instantiate
from privity.compiler.inference.references import Typed, look_up
from privity.compiler.syntax import tree
from privity.compiler.typed import core
from privity.compiler.typed import types as t


def infer_projection(checker: Checker, projection: tree.Projection, scope: Scope) -> Typed:
    record = checker.infer(projection.record, scope)
    return _project(checker, record, projection.label, projection.span, scope)


def check_update(
    checker: Checker, update: tree.RecordUpdate, expected: t.Type, scope: Scope
) -> core.Expression:
    record = checker.check(update.record, expected, scope)
    for field in update.fields:
        record = _replace(checker, (record, expected), field.path, field, scope)
    return record


def check_construction(
    checker: Checker, construction: tree.RecordConstruction, expected: t.Type, scope: Scope
) -> core.Expression:
    name, span = construction.constructor, construction.span
    written = [(".".join(each.path), each.span) for each in construction.fields]
    labels = declared_labels(checker, name, written)
    value, type_ = look_up(checker, target(name), name.span, scope)
    value, type_ = instantiate(checker, value, type_, Origin(span, callee=name.text), scope)
    parameters: dict[str, t.Type] = {}
    for label in labels:
        parameters[label], type_ = checker.as_function(type_, scope) or (scope.unknown(), type_)
    checker.expect(type_, expected, span, f"this `{name}`")
    values = {
        label: checker.check(field.value, parameters.get(label) or scope.unknown(), scope)
        for (label, _), field in zip(written, construction.fields, strict=True)
    }
    missing = [f"`{label}`" for label in labels if label not in values]
    if missing and values.keys() <= parameters.keys():
        noun = "field" if len(missing) == 1 else "fields"
        checker.error(span, f"this `{name}` lacks the {noun} {', '.join(missing)}")
    return core.Apply(value, [values.get(label, BROKEN) for label in labels])


def declared_labels(
    checker: Checker, name: tree.Identifier, written: Sequence[tuple[str, Span]]
) -> Sequence[str]:
    """A constructor's labels (numbers, if it has none). Those written must be among them."""
    found = checker.environment.constructor(target(name))
    declaration = found[1] if found else checker.environment.pattern_synonym(target(name))
    if declaration is None:
        return ()
    labels = declaration.labels or [str(each + 1) for each in range(len(declaration.fields))]
    labels = labels[dictionary_count(found[1]) :] if found else labels
    for label, span in written:
        if label not in labels:
            hint = did_you_mean(label, labels)
            checker.error(span, f"`{name}` has no field `{label}`", hint=hint)
    _refuse_repeats(checker, written)
    return labels


def _refuse_repeats(checker: Checker, written: Sequence[tuple[str, Span]]) -> None:
    seen = set()
    for label, span in written:
        if label in seen:
            checker.error(span, f"the field `{label}` is given twice")
        seen.add(label)


def _project(checker: Checker, record: Typed, label: str, span: Span, scope: Scope) -> Typed:
    if field := find_field(checker.environment, record[1], label):
        return field.get(record[0]), field.type
    type_ = scope.unknown()
    constraint = t.Con(library_names.GET_FIELD, (t.Symbol(label), record[1], type_))
    hole = checker.want(constraint, Origin(span, f"the field `{label}`"), scope)
    return core.Apply(core.Select(constraint, "m_getField", hole), [record[0]]), type_


def _replace(
    checker: Checker, record: Typed, path: list[str], written: tree.FieldValue, scope: Scope
) -> core.Expression:
    label, (source, record_type) = path[0], record
    field = find_field(checker.environment, record_type, label)
    field_type = field.type if field else scope.unknown()
    name = checker.fresh_name("record") if len(path) > 1 else ""
    if name:
        source = core.Local(name)
        inner = _project(checker, (source, record_type), label, written.span, scope)
        checker.expect(inner[1], field_type, written.span)
        value = _replace(checker, inner, path[1:], written, scope)
    else:
        value = checker.check(written.value, field_type, scope)
    if field:
        result = field.set(value, source)
    else:
        constraint = t.Con(library_names.SET_FIELD, (t.Symbol(label), record_type, field_type))
        hole = checker.want(constraint, Origin(written.span, f"the field `{label}`"), scope)
        result = core.Apply(core.Select(constraint, "m_setField", hole), [value, source])
    return core.Let(name, record_type, record[0], result) if name else result
