"""Renames a whole module, once its templates, interfaces and exceptions are desugared."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from privity.compiler.diagnostics import Diagnostic, did_you_mean
from privity.compiler.exports import Entity, Exports
from privity.compiler.names import UNRESOLVED, Name
from privity.compiler.rename.definitions import Definitions
from privity.compiler.rename.expressions import ExpressionRenamer
from privity.compiler.rename.imports import add_import, resolve_exports
from privity.compiler.rename.scope import Scope
from privity.compiler.syntax import tree


def rename_module(
    module: tree.Module,
    package: str,
    imported: Sequence[Exports],
    importable: Mapping[str, Exports],
    diagnostics: list[Diagnostic],
) -> tuple[tree.Module, Exports]:
    """The resolved module and its exports. `imported` has an entry for each of its imports.

    `importable` are modules to suggest for a name that is not in scope.
    """
    scope = Scope(package, module.name, diagnostics)
    scope.importable = importable
    provided = [add_import(scope, *pair) for pair in zip(module.imports, imported, strict=True)]
    renamer = _ModuleRenamer(scope)
    definitions = Definitions(scope, module)
    declarations = renamer.declarations(module, definitions)
    exports = tuple(definitions.entities)
    if module.exports is not None:
        exports = resolve_exports(scope, module.exports)
    if not any(each.severity == "error" for each in diagnostics):
        _warn_of_unused_imports(scope, module.imports, provided)
    return replace(module, declarations=declarations), exports


def _warn_of_unused_imports(
    scope: Scope, imports: Sequence[tree.Import], provided: Sequence[Sequence[Entity]]
) -> None:
    for declaration, entities in zip(imports, provided, strict=True):
        if not declaration.span.line or not entities or declaration.module == "Prelude":
            continue
        # A field or a method can be named through its parent alone.
        if not any(each.target in scope.used or each.parent in scope.used for each in entities):
            hint = f"remove it, or for its instances alone write `import {declaration.module} ()`"
            message = f"nothing from `{declaration.module}` is used"
            scope.warn(declaration.span, message, "unused-imports", hint)


class _ModuleRenamer(ExpressionRenamer):
    def declarations(self, module: tree.Module, definitions: Definitions) -> list[tree.Declaration]:
        for declaration in module.declarations:
            definitions.define_declaration(declaration)
        self._publish(definitions)
        nodes = [self._with_variables_defined(each, definitions) for each in module.declarations]
        self._publish(definitions)
        bound = {entity.spelling for entity in definitions.entities if entity.sort == "value"}
        bound |= {each.name.text for each in nodes if isinstance(each, tree.FunctionBinding)}
        signatures = [each for each in nodes if isinstance(each, tree.Signature)]
        self._check_fixities(module, definitions)
        skipped = (tree.Signature, tree.FixityDeclaration)
        return [
            *self.signatures(signatures, bound, top_level=True),
            *(self._declaration(each) for each in nodes if not isinstance(each, skipped)),
        ]

    def _publish(self, definitions: Definitions) -> None:
        self.scope.add("", definitions.entities)
        self.scope.add(self.scope.home.module, definitions.entities)

    def _with_variables_defined(
        self, node: tree.Declaration, definitions: Definitions
    ) -> tree.Declaration:
        if not isinstance(node, tree.PatternBinding):
            return node
        self.binds_top_level = True
        (left,), bound = self.left_sides([node], [])
        for text, span in bound.items():
            self.locals[text].use()
            definitions.define(tree.Identifier(span, text), "value")
        self.binds_top_level, self.locals = False, {}
        return left

    def _check_fixities(self, module: tree.Module, definitions: Definitions) -> None:
        defined = {entity.spelling for entity in definitions.entities}
        for node in module.declarations:
            for name in node.operators if isinstance(node, tree.FixityDeclaration) else ():
                if name.text not in defined:
                    self.scope.error(name.span, f"`{name}` has a fixity but no definition here")

    def _defined(self, name: tree.Identifier) -> tree.Identifier:
        return name if name.target else replace(name, target=self.scope.own(name.text))

    def _declaration(self, node: tree.Declaration) -> tree.Declaration:
        match node:
            case tree.FunctionBinding():
                return self.equations(node, self._defined(node.name))
            case tree.InstanceDeclaration():
                return self._instance(node)
            case tree.DataDeclaration():
                return self._data(node)
            case tree.PatternBinding():
                return self.right_side(node)
            case tree.TypeSynonym():
                name, parameters = self._defined(node.name), self.type_binders(node.parameters)
                return tree.TypeSynonym(node.span, name, parameters, self.type(node.body))
            case tree.ClassDeclaration():
                return self._class(node)
            case tree.StandaloneDeriving():
                instance = self._instance(node.instance)
                return replace(node, instance=instance, via=self.optional_type(node.via))
            case tree.PatternSynonym():
                return self._pattern_synonym(node)
            case tree.PatternSignature():
                return tree.PatternSignature(
                    node.span, self._defined(node.name), self.type(node.type)
                )
            case tree.Pragma(word="COMPLETE"):
                return replace(node, names=[self.value_name(each)[0] for each in node.names])
        return node

    def _data(self, node: tree.DataDeclaration) -> tree.DataDeclaration:
        return replace(
            node,
            name=self._defined(node.name),
            parameters=self.type_binders(node.parameters),
            constructors=[self._data_constructor(each) for each in node.constructors],
            deriving=[
                replace(each, head=self.type(each.head), via=self.optional_type(each.via))
                for each in node.deriving
            ],
            context=self.types(node.context),
            kind=self.optional_type(node.kind),
        )

    def _data_constructor(self, node: tree.DataConstructor) -> tree.DataConstructor:
        fields = node.fields and [replace(f, type=self.type(f.type)) for f in node.fields]
        binders, context = self.type_binders(node.existentials), self.types(node.context)
        name, arguments = self._defined(node.name), self.types(node.arguments)
        return tree.DataConstructor(node.span, name, arguments, fields, binders, context)

    def _class(self, node: tree.ClassDeclaration) -> tree.ClassDeclaration:
        methods = {each.name.text for each in node.signatures if not each.is_default}
        for name in (each.name for each in node.defaults):
            if name.text not in methods:
                message = f"`{name}` is not a method of the class `{node.name}`"
                self.scope.error(name.span, message, hint=did_you_mean(name.text, methods))
        return replace(
            node,
            name=self._defined(node.name),
            parameters=self.type_binders(node.parameters),
            context=self.types(node.context),
            signatures=self.signatures(node.signatures, methods, top_level=True),
            defaults=self._methods(node.defaults, self.scope.home),
            fixities=[],
        )

    def _instance(self, node: tree.InstanceDeclaration) -> tree.InstanceDeclaration:
        class_name = self.type_name(node.class_name)
        owner = class_name.target or UNRESOLVED
        defined = {each.name.text for each in node.methods}
        signatures = self.signatures(node.signatures, defined, top_level=True)
        for each in signatures:
            each.name.target = Name(owner.package, owner.module, each.name.text)
        context, arguments = self.types(node.context), self.types(node.arguments)
        methods, binders = self._methods(node.methods, owner), self.type_binders(node.binders)
        return tree.InstanceDeclaration(
            node.span, context, class_name, arguments, methods, signatures, node.overlap, binders
        )

    def _methods(
        self, nodes: list[tree.FunctionBinding], owner: Name
    ) -> list[tree.FunctionBinding]:
        methods: dict[str, tree.FunctionBinding] = {}
        for node in nodes:
            text = node.name.text
            if text in methods:
                note = f"its other definition is on line {methods[text].span.line}"
                self.scope.error(node.name.span, f"the method `{text}` is defined twice", note)
            target = Name(owner.package, owner.module, text)
            methods[text] = self.equations(node, tree.Identifier(node.name.span, text, "", target))
        return list(methods.values())

    def _pattern_synonym(self, node: tree.PatternSynonym) -> tree.PatternSynonym:
        (pattern,) = self.patterns([node.pattern])
        for name in node.parameters:
            if name.text not in self.locals:
                self.scope.error(name.span, f"`{name}` is not bound by the pattern")
        parameters = [
            self.value_name(each)[0] for each in node.parameters if each.text in self.locals
        ]
        self.locals = {}
        builder = node.builder and self.clauses(node.builder)
        name = self._defined(node.name)
        return tree.PatternSynonym(node.span, name, parameters, pattern, node.is_record, builder)
