"""The packages as runnable code. Each definition is lowered when it is first needed."""

from collections.abc import Callable, Mapping
from functools import cache, cached_property

from privity.engine.failures import PreprocessingFailed
from privity.engine.identifiers import Identifier
from privity.engine.lf import definitions as d
from privity.engine.lf import expressions as e
from privity.engine.lf import types as t
from privity.engine.packages import PackageNotFound, Packages
from privity.engine.runtime import fast_path
from privity.engine.runtime.conversion import Codec, Codecs
from privity.engine.runtime.data import Datum, TypeRep
from privity.engine.runtime.lowering import lower
from privity.engine.runtime.normal_form import Code, Global

# No name in a package holds a space.
_UNUSED, _ARGUMENT = "no argument", "the argument"


class Program:
    def __init__(self, packages: Packages) -> None:
        self.packages = packages
        self.codecs = Codecs(packages.data_type)
        self.link: Callable[[Code], None] = fast_path.link
        self.definition = cache(Global)
        self.template = cache(self._template)
        self.interface = cache(self._interface)
        self.template_or_interface = cache(self._template_or_interface)
        self.ranks = cache(self._ranks)
        self.exception_message = cache(self._exception_message)

    def thunk(self, value_id: Identifier) -> Datum:
        return lower(self, value_id, [_UNUSED], self.packages.value(value_id).expr)

    def function(self, definition: Identifier, closed: e.Expr) -> Datum:
        """A closed expression of function type, evaluated anew on each call."""
        return lower(self, definition, [_ARGUMENT], e.App(closed, (e.Var(_ARGUMENT),)))

    def module(self, identifier: Identifier) -> d.Module:
        """The module that would hold a definition, which is empty if there is none."""
        try:
            return self.packages.module(identifier)
        except PackageNotFound:
            raise PreprocessingFailed(f"unknown package {identifier.package_id}") from None

    def _template(self, template_id: Identifier) -> "Template":
        definition = self.module(template_id).templates.get(template_id.name)
        if definition is None:
            raise PreprocessingFailed(f"unknown template {template_id}")
        return Template(self, template_id, definition)

    def _interface(self, interface_id: Identifier) -> "Interface":
        definition = self.module(interface_id).interfaces.get(interface_id.name)
        if definition is None:
            raise PreprocessingFailed(f"unknown interface {interface_id}")
        return Interface(self, interface_id, definition)

    def _template_or_interface(self, type_id: Identifier) -> "Template | Interface":
        if type_id.name in self.module(type_id).interfaces:
            return self.interface(type_id)
        return self.template(type_id)

    def _ranks(self, type_id: Identifier) -> Mapping[str, int]:
        """The position of each field or constructor."""
        match self.packages.data_type(type_id).shape:
            case d.Record(parts) | d.Variant(parts):
                return {name: rank for rank, (name, _) in enumerate(parts)}
            case d.Enumeration(names):
                return {name: rank for rank, name in enumerate(names)}
        return {}

    def _exception_message(self, type_id: Identifier) -> Datum:
        return self.function(type_id, self.packages.exception(type_id).message)


class Choice:
    """Its functions take the contract and the argument; `body` then also the contract's id."""

    def __init__(self, program: Program, owner: Identifier, this: str, choice: d.Choice) -> None:
        label = owner._replace(name=f"{owner.name}.{choice.name}")
        parameters = [this, choice.arg_name]
        self.name = choice.name
        self.consuming = choice.consuming
        self.argument = program.codecs.of(choice.arg_type)
        self.result = program.codecs.of(choice.return_type)
        self.controllers = lower(program, label, parameters, choice.controllers)
        self.observers = lower(program, label, parameters, choice.observers)
        self.body = lower(program, label, [*parameters, choice.self_name], choice.update)


class _WithChoices:
    def __init__(
        self, program: Program, identifier: Identifier, definition: d.Template | d.Interface
    ) -> None:
        self.id = identifier
        self.choice = cache(self._choice)
        self._program = program
        self._this = definition.param
        self._choices = definition.choices

    def _choice(self, name: str) -> Choice:
        if name not in self._choices:
            raise PreprocessingFailed(f"unknown choice {name} of {self.id}")
        return Choice(self._program, self.id, self._this, self._choices[name])

    def _of_contract(self, expr: e.Expr) -> Datum:
        return lower(self._program, self.id, [self._this], expr)


class Interface(_WithChoices):
    def __init__(self, program: Program, identifier: Identifier, definition: d.Interface) -> None:
        super().__init__(program, identifier, definition)
        self.view = program.codecs.of(definition.view)


class Key:
    def __init__(self, codec: Codec, of_contract: Datum, maintainers: Datum) -> None:
        self.codec = codec
        self.of_contract = of_contract
        self.maintainers = maintainers


class Template(_WithChoices):
    """Its functions take the contract's record."""

    def __init__(self, program: Program, identifier: Identifier, definition: d.Template) -> None:
        super().__init__(program, identifier, definition)
        self.package_name = program.packages.get(identifier.package_id).name
        self.representation = TypeRep(t.TCon(identifier))
        self.payload = program.codecs.of(t.TCon(identifier))
        self.precondition = self._of_contract(definition.precondition)
        self.signatories = self._of_contract(definition.signatories)
        self.observers = self._of_contract(definition.observers)
        self.has_key = definition.key is not None
        self.method = cache(self._method)
        self.view = cache(self._view)
        self._definition = definition

    @cached_property
    def key(self) -> Key:
        key = self._definition.key
        if key is None:
            raise PreprocessingFailed(f"template {self.id} has no key")
        maintainers = self._program.function(self.id, key.maintainers)
        return Key(self._program.codecs.of(key.type), self._of_contract(key.body), maintainers)

    def implements(self, interface_id: Identifier) -> bool:
        return interface_id in self._definition.implements

    def _method(self, interface_id: Identifier, name: str) -> Datum:
        return self._of_contract(self._definition.implements[interface_id].methods[name])

    def _view(self, interface_id: Identifier) -> Datum:
        return self._of_contract(self._definition.implements[interface_id].view)
