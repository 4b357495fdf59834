"""Opening an installation for a command, with one clear message where that fails."""

from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.common import fail

if TYPE_CHECKING:
    from app.platform.context import Portal
    from app.settings import Settings

SHORTEST_SECRET = 32


def settings_or_fail(data: Path | None, supplier: str | None) -> "Settings":
    from pydantic import ValidationError

    from app.settings import load_settings

    try:
        return load_settings(data, supplier)
    except ValidationError as error:
        fail("\n".join(f"STROMPORTAL_{str(each['loc'][0]).upper()}: {each['msg']}" for each in error.errors()))
    except (OSError, UnicodeError) as error:
        fail(f"The settings file cannot be read ({error}). Save it as UTF-8.")


def portal_or_fail(data: Path | None, supplier: str | None) -> "Portal":
    from alembic.util import CommandError
    from sqlalchemy.exc import SQLAlchemyError

    from app.main import open_portal
    from app.supplier.loading import SupplierFileError

    settings = settings_or_fail(data, supplier)
    if len(settings.secret.get_secret_value()) < SHORTEST_SECRET:
        fail(
            f"{settings.data} is not set up. Run `stromportal init --data {settings.data}`, "
            f"or set STROMPORTAL_SECRET to at least {SHORTEST_SECRET} random characters."
        )
    try:
        return open_portal(settings)
    except SupplierFileError as error:
        fail(str(error))
    except CommandError as error:
        fail(f"The database was written by a newer release of Stromportal ({error}).")
    except SQLAlchemyError as error:
        fail(f"The database cannot be opened: {getattr(error, 'orig', error)}")
