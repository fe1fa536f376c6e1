"""Type synonyms. No code uses them: they are there for the packages that import this one."""

from privity.compiler.lowering.environment import Environment, binders
from privity.compiler.typed import types
from privity.compiler.typed.interface import Synonym
from privity.engine.lf import definitions as d
from privity.engine.lf import types as t
from privity.engine.lf.names import escape
from privity.engine.lf.stable import stable_id

ARTIFICIAL_PARAMETER = "$$artificial"


def define_synonym(environment: Environment, synonym: Synonym) -> d.TypeSynonym:
    """A synonym in Daml-LF must stand for a plain type, so any other is applied or wrapped."""
    parameters, expansion, kind = list(synonym.parameters), synonym.expansion, synonym.kind
    while isinstance(kind, types.Con) and kind.name == types.ARROW:
        index = len(parameters) - len(synonym.parameters)
        parameters.append(types.Var(f"{ARTIFICIAL_PARAMETER}{index}", kind.arguments[0]))
        expansion, kind = types.apply(expansion, parameters[-1]), kind.arguments[1]
    lowered = environment.type(types.expand(expansion))
    if kind == types.NAT_KIND:
        lowered = t.TApp(t.TCon(stable_id("DA.Internal.NatSyn", "NatSyn")), lowered)
    return d.TypeSynonym(escape(synonym.name.text), binders(parameters), lowered)
