from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from app.tables import metadata


def test_the_migrations_build_what_the_models_say(site):
    with site.portal.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
