from app.supplier.schema import Bills


def release_above(portal, euros):
    """As after editing the supplier file and starting anew."""
    bills = Bills.model_validate(dict(portal.supplier.bills) | {"release_above": euros})
    portal.supplier = portal.supplier.model_copy(update={"bills": bills})
