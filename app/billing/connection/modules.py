"""Ordering, granting and ending a module of § 14a EnWG. It counts from the day that the grid operator confirms."""

from dataclasses import replace
from datetime import date, timedelta

from sqlmodel import col, select

from app.billing.connection import following
from app.billing.connection.charges import connections_of, yearly_charge
from app.billing.connection.models import MODULES, Device, ModuleOrder, module_key
from app.contracts.guards import require_open
from app.contracts.models import Contract, Modules
from app.contracts.summary import Summary
from app.i18n import N_, _
from app.metering.history import history_of
from app.platform import audit, tasks
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.platform.tasks import TaskKind
from app.rules.grid_fees import GridFee, Module
from app.rules.periods import DAY, Span
from app.supplier.schema import Supplier
from app.supplier.tariffs import Tariff

# The subject is the order.
ANSWER = TaskKind("module", N_("§ 14a-Modul: Antwort des Netzbetreibers erfassen"))
TELL_GRID = N_("§ 14a-Modul beim Netzbetreiber bestellen")
CALL_OFF = N_("§ 14a-Modul: Bestellung beim Netzbetreiber stornieren")
TELL_WITHIN, ANSWER_WITHIN = timedelta(days=3), timedelta(days=28)
FURTHEST = Span(1, "year")


def fee_on(supplier: Supplier, tariff: Tariff, day: date) -> GridFee | None:
    return next((fee.exact for fee in reversed(supplier.grid_fees_for(tariff)) if fee.valid_from <= day), None)


def obstacle(supplier: Supplier, tariff: Tariff, module: Module, day: date, *, smart: bool) -> str:
    """Empty where the module can be had from that day."""
    if "grid" in tariff.without:
        return _("Ihr Netzentgelt berechnet der Netzbetreiber. Bitte bestellen Sie das Modul dort.")
    fee = fee_on(supplier, tariff, day)
    if fee is None or (module == 3 and fee.module_3 is None):
        return _("Dafür liegen uns zum {day} keine Preise des Netzbetreibers vor.", day=formatting.day(day))
    if module == 2 and tariff.basic_supply:
        return _("Modul 2 gibt es nicht in der Grundversorgung.")
    if module == 3 and not smart:
        return _("Modul 3 gibt es nur mit einem intelligenten Messsystem.")
    return ""


def fitted(summary: Summary) -> Summary:
    """Basic supply has no module 2, so it is quoted with module 1, the grid operator's default."""
    if summary.connection.module == 2 and summary.terms.tariff.basic_supply:
        return replace(summary, connection=replace(summary.connection, module=1))
    return summary


def obstacle_for(ctx: Context, contract: Contract, module: Module | None, day: date) -> str:
    if module is None:
        return ""
    smart = history_of(ctx, contract).meter_on(day - DAY).smart
    return obstacle(ctx.supplier, contract.terms_on(day).tariff, module, day, smart=smart)


def with_module(modules: Modules | None, module: Module | None, day: date) -> Modules | None:
    """It takes the place of whatever was on record from that day on."""
    kept = tuple(each for each in modules or () if each[0] < day)
    if module != (kept[-1][1] if kept else None):
        return (*kept, (day, module))
    # Once struck out, it stays empty rather than None, so that the audit still looks at its bills.
    return None if modules is None else kept


def first_day(ctx: Context, contract: Contract) -> date:
    return max(ctx.today + DAY, contract.supply_from)


def open_order(ctx: Context, contract: Contract) -> ModuleOrder | None:
    query = select(ModuleOrder).where(ModuleOrder.contract_id == contract.id, ModuleOrder.state == "open")
    return ctx.db.exec(query.order_by(col(ModuleOrder.id))).first()


def order(ctx: Context, contract: Contract, module: Module | None, device: Device | None = None) -> ModuleOrder:
    """It replaces an open order. The contract may itself be only ordered."""
    require_open(ctx, contract)
    day, earlier = first_day(ctx, contract), open_order(ctx, contract)
    if day > (contract.end_date or day):
        raise Refused(_("Dieser Vertrag endet vorher."), "module")
    if module == contract.module_on(date.max):
        raise Refused(_("Das gilt für Sie schon.") if module else _("Sie haben kein Modul."), "module")
    if why := obstacle_for(ctx, contract, module, day):
        raise Refused(why, "module")
    if earlier and earlier.module == module:
        return earlier
    if earlier:
        drop(ctx, contract, earlier)
    wish = ctx.add(
        ModuleOrder(contract_id=contract.id, module=module, device=device or "", wish_date=day, ordered_at=ctx.now)
    )
    name = MODULES.german(wish.key)
    tasks.add_chore(ctx, contract.about, TELL_GRID, due=ctx.today + TELL_WITHIN, detail=name)
    ANSWER.open(ctx, contract.about, wish.id, due=ctx.today + ANSWER_WITHIN, detail=name)
    audit.record(
        ctx, contract.about, "module.ordered", N_("§ 14a-Modul bestellt"), name, module=module, device=device, wish=day
    )
    messages.send(ctx, contract.recipient, "module_ordered", contract=contract, wish=wish)
    return wish


def drop(ctx: Context, contract: Contract, wish: ModuleOrder) -> None:
    """If the grid operator has been told of the order, it is told of this too."""
    name = MODULES.german(wish.key)
    if not _close(ctx, contract, wish, "dropped"):
        tasks.add_chore(ctx, contract.about, CALL_OFF, due=ctx.today, detail=name)
    audit.record(ctx, contract.about, "module.dropped", N_("Bestellung des § 14a-Moduls zurückgenommen"), name)


def refuse(ctx: Context, contract: Contract, wish: ModuleOrder, reason: str) -> None:
    if not reason:
        raise Refused(_("Bitte nennen Sie den Grund. Er steht in der Nachricht an den Kunden."), "reason")
    _close(ctx, contract, wish, "refused")
    audit.record(ctx, contract.about, "module.refused", N_("§ 14a-Modul abgelehnt"), reason)
    messages.send(ctx, contract.recipient, "module_refused", contract=contract, wish=wish, reason=reason)


def grant(ctx: Context, contract: Contract, module: Module | None, day: date, *, inherited: bool = False) -> None:
    """The grid operator's word, ordered or not. Bills that have passed the day are corrected."""
    if contract.state != "concluded":
        raise Refused(_("Dieser Vertrag läuft nicht."))
    if day > min(contract.end_date or date.max, FURTHEST.after(max(ctx.today, contract.supply_from))):
        raise Refused(_("Der Tag muss in der Lieferzeit liegen, höchstens ein Jahr voraus."), "day")
    # What was granted before our supply began holds from its first day, should that still move.
    begins = max(day, contract.supply_from)
    if why := obstacle_for(ctx, contract, module, begins):
        raise Refused(why, "day")
    old = following.before(ctx, contract)
    if not record(ctx, contract, module, day):
        return
    reason = f"Ihr Netzentgelt nach § 14a EnWG hat sich zum {formatting.short_day(begins)} geändert."
    following.bill_anew(ctx, contract, old, reason)
    charges = [yearly_charge(contract, each, begins) for each in (old.connections, connections_of(ctx, contract))]
    messages.send_with_copy(
        ctx,
        contract.recipient,
        "module_confirmed",
        contract=contract,
        module=module,
        day=begins,
        fee=fee_on(ctx.supplier, contract.terms_on(begins).tariff, max(begins, ctx.today)),
        charges=charges,
        inherited=inherited,
        **following.adjust_instalment(ctx, contract, old),
    )


def record(ctx: Context, contract: Contract, module: Module | None, day: date) -> bool:
    """Without a word to the customer. False if it is no news."""
    if (wish := open_order(ctx, contract)) and wish.module == module:
        _close(ctx, contract, wish, "granted")
    modules = with_module(contract.modules, module, day)
    if modules == contract.modules:
        return False
    contract.modules = modules
    detail = f"{MODULES.german(module_key(module))} · {formatting.short_day(day)}"
    audit.record(ctx, contract.about, "module.granted", N_("§ 14a-Modul bestätigt"), detail, module=module, first=day)
    return True


def answer(ctx: Context, contract: Contract, wish: ModuleOrder, module: Module | None, day: date) -> None:
    """The grid operator may grant another module than the one that was ordered."""
    _close(ctx, contract, wish, "granted")
    if with_module(contract.modules, module, day) == contract.modules:
        raise Refused(_("Das ändert nichts. Hat der Netzbetreiber abgelehnt, erfassen Sie bitte das."), "module")
    grant(ctx, contract, module, day)


def _close(ctx: Context, contract: Contract, wish: ModuleOrder, state: str) -> bool:
    """True if nobody had yet told the grid operator."""
    if wish.state != "open":
        raise Refused(_("Darüber wurde schon entschieden."))
    wish.sqlmodel_update({"state": state})
    ANSWER.close(ctx, wish.id)
    return tasks.drop_chores(ctx, contract.about, TELL_GRID)
