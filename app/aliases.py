"""Released import paths and names that have another place today. Each still gives the very same object."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import CodeType, ModuleType
from typing import Any, cast

# Modules that went from a package into one of its rooms, under the same name.
_ROOMS = {
    "platform.storage": "census checksums connections copying database migrate paging prepared remembering",
    "platform.rendering": "drawings foreign_pdfs formatting fragments labels markup pdf stamping stored_texts "
    "templates zugferd",
    "platform.post": "caught_mail documents letter_tasks letters mail mail_layout mail_logo mail_preview messages "
    "periods recipients smtp undelivered uploads",
    "web.account": "price_charts",
    "web.kit": "assets bodies fields forms prompts routing task_guard theme visit",
    "web.serving": "failures headers monitoring rehearsal_answers",
    "web.shared": "declared_fields module_fields reading_form withdrawal_form",
}
# Released path: today's path.
MODULES = {
    **{
        f"app.{room.partition('.')[0]}.{name}": f"app.{room}.{name}"
        for room, names in _ROOMS.items()
        for name in names.split()
    },
    "app.billing.statement": "app.billing.bill_figures",
    "app.metering.requests": "app.metering.reading_requests",
    "app.platform.marks": "app.platform.checkpoints",
    "app.service.requests": "app.service.service_requests",
    "app.web.account.requests": "app.web.account.service_requests",
    "app.web.api.edge": "app.web.api.dispatch",
    "app.web.doors": "app.web.kit.realms",
    "app.web.edge": "app.web.kit.dispatch",
    "app.web.floods": "app.web.serving.throttling",
    "app.web.plumbing": "app.web.serving.static_routes",
}
# By today's module. Released name: today's name, or "module:name" if it is in another module.
NAMES = {
    "app.auditing.papers": {"Statement": "BillFigures"},
    "app.billing.bill_figures": {"Statement": "BillFigures"},
    "app.daily": {"log": "app.platform.steps:log"},
    "app.formats.statements.model": {"Statement": "BankStatement"},
    "app.leaving.models": {"Statement": "DeclarationText"},
    "app.platform.checkpoints": {"is_marked": "is_passed", "unmarked": "not_passed"},
    "app.platform.models": {"Mark": "Checkpoint"},
    "app.service.models": {"Request": "ServiceRequest"},
    "app.web.kit.realms": {"Door": "Realm", "door": "realm"},
    "app.web.serving.throttling": {"FloodGuard": "Throttle"},
}


class _Moved:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns whatever it then finds under its name.
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        today = MODULES[name]
        loader: Any = import_module(today).__loader__
        return cast(CodeType, loader.get_code(today))


class _WithReleasedNames:
    """Loads as usual, and then gives the module its released names too."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        for released, place in NAMES[module.__name__].items():
            elsewhere, _, today = place.rpartition(":")
            setattr(module, released, getattr(import_module(elsewhere) if elsewhere else module, today))
            vars(module).get("__all__", []).append(released)


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        loader: Any
        if name in MODULES:
            loader = _Moved()
            return ModuleSpec(name, loader)
        if name in NAMES and (spec := PathFinder.find_spec(name, path)):
            loader = _WithReleasedNames(spec.loader)
            spec.loader = loader
            return spec
        return None


def install() -> None:
    sys.meta_path.insert(0, _Finder())
