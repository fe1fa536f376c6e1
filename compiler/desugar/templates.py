"""Templates and their keys."""

from privity.compiler.desugar import ledger
from privity.compiler.desugar.choices import desugar_choices
from privity.compiler.desugar.declarations import Declarations, parties
from privity.compiler.desugar.interfaces import desugar_interface_instances
from privity.compiler.desugar.writer import SHOW, TRUE
from privity.compiler.syntax import tree
from privity.compiler.typed.types import BOOL, TEXT


def desugar_template(owner: Declarations, template: tree.Template) -> ledger.Template:
    owner.record(template.name, template.fields)
    owner.this = owner.opened("this", owner.name)
    owner.lets = template.lets
    owner.add_contract_instances()
    if not template.signatories:
        owner.error(
            template.name.span,
            f"the template `{template.name}` has no `signatory`",
            hint="name at least one party who must authorize its contracts",
        )
    signatories = _party_clause(owner, "HasSignatory", "signatory", template.signatories)
    observers = _party_clause(owner, "HasObserver", "observer", template.observers)
    ensure, show = _precondition(owner, template.ensure)
    return ledger.Template(
        template.name.text,
        template.name.span,
        signatories or "",
        observers,
        ensure,
        show,
        _key(owner, template.key) if template.key else None,
        desugar_choices(owner, template.choices, template.key.type if template.key else None),
        desugar_interface_instances(owner, template.instances),
    )


def _constant(owner: Declarations, value: tree.Expression) -> tree.Expression:
    return tree.Lambda(owner.span, [owner.wildcard()], value)


def _party_clause(
    owner: Declarations, class_name: str, method: str, expressions: list[tree.Expression]
) -> str | None:
    name = None
    value = _constant(owner, tree.List(owner.span, []))
    if expressions:
        # Last to first, as the SDK lists them: `signatory this` shows the order.
        name = owner.define_on_this(method, owner.party_list, parties(expressions[::-1]))
        value = owner.reference(name)
    owner.add_template_instance(class_name, **{method: value})
    return name


def _precondition(
    owner: Declarations, condition: tree.Expression | None
) -> tuple[str | None, str | None]:
    if condition is None:
        owner.add_template_instance("HasEnsure", ensure=_constant(owner, owner.construct(TRUE)))
        return None, None
    ensure = owner.define_on_this("ensure", owner.type(BOOL.name), condition)
    owner.add_template_instance("HasEnsure", ensure=owner.reference(ensure))
    show_type = owner.function_type(owner.own_type, owner.type(TEXT.name))
    return ensure, owner.define("show", show_type, [], owner.variable(SHOW._replace(text="show")))


def _key(owner: Declarations, key: tree.Key) -> ledger.Key:
    if not key.maintainers:
        owner.error(key.span, "this key has no `maintainer`")
    value = owner.define_on_this("key", key.type, key.value)
    maintainers = owner.define(
        "maintainers",
        owner.function_type(key.type, owner.party_list),
        [owner.binder("key")],
        parties(key.maintainers) if key.maintainers else tree.List(key.span, []),
    )
    add, primitive = owner.add_template_instance, owner.primitive
    add("HasKey", key.type, key=owner.reference(value))
    add("HasMaintainer", key.type, _maintainer=_constant(owner, owner.reference(maintainers)))
    add("HasFetchByKey", key.type, _fetchByKey=primitive("fetch_by_key"))
    add("HasLookupNByKey", key.type, _lookupNByKey=primitive("query_n_by_key"))
    return ledger.Key(key.span, value, maintainers)
