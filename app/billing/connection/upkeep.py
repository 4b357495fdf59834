"""The daily care of modules: they stay with their supply point, and need the grid operator's figures."""

from collections.abc import Sequence
from datetime import date

from sqlalchemy import ColumnElement, Executable
from sqlalchemy.orm import aliased
from sqlmodel import col, or_, select

from app.billing.connection import modules
from app.billing.connection.models import ModuleOrder
from app.contracts.models import Agreement, Contract
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.metering import adjoining
from app.metering.history import history_of
from app.metering.models import Meter
from app.platform import checkpoints, tasks
from app.platform.context import NOBODY, Context
from app.platform.due import due_query
from app.platform.storage.prepared import prepared
from app.platform.sweeps import InPortions, Part
from app.rules.periods import DAY
from app.supplier.grid_areas import variant_id
from app.supplier.grid_checks import missing_years

FIGURES_MISSING = N_("§ 14a: Preise des Netzbetreibers in die Lieferantendatei eintragen")
MISFIT = N_("§ 14a-Modul passt nicht mehr zu Tarif oder Zähler: mit dem Netzbetreiber klären")


def contracts_to_review(ctx: Context) -> list[int]:
    """Those with a module or an open order, and those that follow one with a module at its meter."""
    having = _modules_in_supply(ctx.db, ctx.today)
    # Module 1 fits every tariff and meter.
    found = {key for key, own in having if own and any(module in (2, 3) for _day, module in own)}
    return sorted(found.union(_ordering_or_following(ctx)))


def _has_modules(today: date) -> ColumnElement[bool]:
    live = or_(col(Contract.end_date).is_(None), col(Contract.end_date) >= today)
    return col(Contract.modules).is_not(None) & live


@prepared
def _modules_in_supply(today: date) -> Executable:
    return select(Contract.id, Contract.modules).where(_has_modules(today))


@due_query()
def _ordering_or_following() -> Executable:
    ended = select(Contract.id).where(col(Contract.modules).is_not(None), col(Contract.end_date).is_not(None))
    earlier = aliased(Meter)
    following = select(Meter.contract_id).where(
        col(earlier.contract_id).in_(ended),
        Meter.number_key == earlier.number_key,
        Meter.number_key != "",
        Meter.contract_id != earlier.contract_id,
        checkpoints.not_passed("module_handover", Meter.contract_id),
    )
    return following.union(select(ModuleOrder.contract_id).where(ModuleOrder.state == "open"))


def review(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    wish = modules.open_order(ctx, contract)
    if lapsed := wish is not None and contract.state in ("refused", "withdrawn"):
        assert wish
        modules.drop(ctx, contract, wish)
    return any((lapsed, _inherit(ctx, contract), _report_misfit(ctx, contract)))


@due_query()
def _tariffs_with_modules(today: date) -> Executable:
    return select(Agreement.tariff_id).where(Agreement.contract_id == Contract.id, _has_modules(today)).distinct()


def _reported(key: str) -> str:
    return f"grid_fees {key}".strip()


def _missing_figures(ctx: Context) -> list[tuple[str, int]]:
    """By grid area and year, those that a contract needs and that staff have not been told of."""
    tariffs = [] if ctx.supplier.bills_elsewhere else _tariffs_with_modules(ctx)
    return [
        (key, year)
        for key, area in ctx.supplier.areas.items()
        if any(variant_id(each, key) == each for each in tariffs)
        for year in (missing_years(area.grid_fees, ctx.today) if area.grid_fees else [ctx.today.year])
        if not checkpoints.is_passed(ctx, _reported(key), year)
    ]


def _report_missing(ctx: Context, missing: Sequence[tuple[str, int]]) -> int:
    """Until they are there, bills go by the last year's."""
    news = [(key, year) for key, year in missing if checkpoints.first_time(ctx, _reported(key), year)]
    for key, year in news:
        detail = f"{year} {ctx.supplier.areas[key].name}" if key else str(year)
        tasks.add_chore(ctx, NOBODY, FIGURES_MISSING, due=max(ctx.today, date(year, 1, 1) - DAY), detail=detail)
    return len(news)


report_missing_figures = InPortions(Part(_missing_figures, _report_missing))


def _inherit(ctx: Context, contract: Contract) -> bool:
    """The grid operator grants a module to the supply point. Module 1 is the default where another does not fit."""
    if contract.state != "concluded" or checkpoints.is_passed(ctx, "module_handover", contract.id):
        return False
    earlier = adjoining.before(ctx, history_of(ctx, contract))
    last = earlier.contract.end_date if earlier else None
    if earlier is None or last is None or (module := earlier.contract.module_on(last)) is None:
        return False
    checkpoints.first_time(ctx, "module_handover", contract.id)
    # Across a gap another supplier may have changed it, and an import says what holds.
    if contract.modules or contract.imported_date or not adjoining.is_seamless(earlier.contract, contract):
        return False
    day = contract.supply_from
    modules.grant(ctx, contract, 1 if modules.obstacle_for(ctx, contract, module, day) else module, day, inherited=True)
    return True


def _report_misfit(ctx: Context, contract: Contract) -> bool:
    module = contract.module_on(ctx.today)
    if module in (2, 3) and contract.stage(ctx.today) in ("supplied", "ending"):
        if not modules.obstacle_for(ctx, contract, module, ctx.today):
            checkpoints.forget(ctx, "module_misfit", contract.id)
        elif checkpoints.first_time(ctx, "module_misfit", contract.id):
            tasks.add_chore(ctx, contract.about, MISFIT, due=ctx.today + modules.TELL_WITHIN)
            return True
    return False
