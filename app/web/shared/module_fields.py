"""Reading the choice of a module of § 14a EnWG, as `templates/shared/modules.html` asks for it."""

from typing import cast, get_args

from app.billing.connection.models import MODULES, Device
from app.i18n import _
from app.rules.grid_fees import Module
from app.web.kit.forms import Form


def module(form: Form) -> Module | None:
    key = form.choice("module", MODULES)
    return cast(Module, int(key)) if key in MODULES and key != "none" else None


def read(form: Form) -> tuple[Module, Device] | None:
    """None where no module is chosen."""
    if not form["module"] or (chosen := module(form)) is None:
        return None
    device: Device = form.choice("device", get_args(Device))
    form.must_tick("controllable", _("Ein Modul gibt es nur für ein Gerät, das als steuerbar angemeldet ist."))
    if chosen == 2:
        form.must_tick("own_meter", _("Für Modul 2 braucht das Gerät einen eigenen Zähler."))
    return chosen, device
