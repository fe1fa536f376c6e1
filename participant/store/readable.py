"""The columns that let SQL read a contract. The node itself reads only the contract's bytes."""

import re
from typing import Final

from msgspec import json

from privity.engine import values
from privity.engine.identifiers import Identifier
from privity.engine.json_values import to_json
from privity.engine.lf.types import TCon
from privity.engine.packages import PackageNotFound, Packages
from privity.engine.shapes import Shape, Shapes
from privity.engine.transaction import Contract

READABLE_COLUMNS: Final = "created_at_us, package_id, template, signatories, observers, payload"

_ESCAPE: Final = re.compile(r"\\(?:\\|u0000)")


class Readable:
    def __init__(self, packages: Packages) -> None:
        self._shapes = Shapes(packages.data_type)
        self._templates: dict[Identifier, tuple[str, Shape | None]] = {}

    def columns(self, contract: Contract) -> tuple[int, str, str, str, str, str | None]:
        template_id = contract.template_id
        known = self._templates.get(template_id)
        if known is None:
            name = f"{contract.package_name}:{template_id.module}:{template_id.name}"
            known = self._templates[template_id] = name, self._shape(template_id)
        return (
            contract.created_at_us,
            template_id.package_id,
            known[0],
            json.encode(contract.signatories).decode(),
            json.encode(contract.observers).decode(),
            _payload(known[1], contract) if known[1] else None,
        )

    def _shape(self, template_id: Identifier) -> Shape | None:
        """A node holds the package of each creation that it ran, unless its engine needs none."""
        try:
            return self._shapes.of(TCon(template_id))
        except PackageNotFound:
            return None


def _payload(shape: Shape, contract: Contract) -> str:
    text = json.encode(to_json(shape, values.parse(contract.argument))).decode()
    if "\\u0000" not in text:
        return text
    # One NUL would make PostgreSQL refuse every query over the view.
    return _ESCAPE.sub(lambda escape: escape[0].replace("u0000", "ufffd"), text)
