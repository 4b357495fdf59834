"""Work that gives the same result in every test is done once in each process."""

import hashlib
from contextlib import ExitStack, closing, contextmanager
from email.headerregistry import HeaderRegistry
from functools import cache, lru_cache
from pathlib import Path
from unittest.mock import patch

import jinja2
import typer.testing
from alembic import command
from starlette import routing

from app.platform.rendering import pdf, templates
from app.supplier import loading
from app.tables import metadata


@contextmanager
def remembered_work(folder):
    """`folder` keeps compiled templates for the other workers and the next run."""
    replacements = (
        (pdf, "render", _each_letter_once(pdf.render)),
        (HeaderRegistry, "__call__", _each_header_once(HeaderRegistry.__call__)),
        (routing, "compile_path", cache(routing.compile_path)),
        (command, "upgrade", _empty_sqlite_once(command.upgrade)),
        (metadata, "create_all", _tables_in_memory_once(metadata.create_all)),
        (loading, "load", _each_example_once(loading.load)),
        (typer.testing, "_get_command", cache(typer.testing._get_command)),
        (templates.environment, "cache", {}),
        (templates.environment, "bytecode_cache", _compiled_templates(folder)),
    )
    with ExitStack() as stack:
        for replacement in replacements:
            stack.enter_context(patch.object(*replacement))
        yield


def _each_letter_once(render):
    """Most tests issue the very same letters, and the same letter gives the same bytes."""
    known = {}

    def remembering(letter, **options):
        key = hashlib.sha256(repr((letter, options)).encode()).digest()
        known[key] = known.get(key) or render(letter, **options)
        return known[key]

    return remembering


def _each_header_once(parse):
    """The standard library makes a class and parses anew at each look at a header. Parsed headers never change."""
    parse_text = lru_cache(maxsize=2000)(parse)

    def remembering(registry, name, value):
        return (parse_text if type(value) is str else parse)(registry, name, value)

    return remembering


def _empty_sqlite_once(upgrade):
    """The first empty database goes through the migrations. The others get the tables that it ended with."""
    statements = []

    def remembering(config, revision):
        connection = config.attributes["connection"]
        driver = connection.connection.driver_connection
        if connection.dialect.name != "sqlite" or revision != "head" or _schema(driver):
            upgrade(config, revision)
        elif statements:
            for statement in statements:
                driver.execute(statement)
        else:
            upgrade(config, revision)
            # In the order of their making, which decides between equally good indexes.
            statements.extend([*_schema(driver), *(each for each in driver.iterdump() if each.startswith("INSERT"))])

    return remembering


def _tables_in_memory_once(create_all):
    """For each dry run that has no installation."""
    made = []

    def remembering(engine, **options):
        if options or engine.url.database != ":memory:":
            create_all(engine, **options)
            return
        if not made:
            create_all(engine)
        with closing(engine.raw_connection()) as connection:
            if made:
                connection.driver_connection.deserialize(made[0])
            else:
                made.append(connection.driver_connection.serialize())

    return remembering


def _each_example_once(load):
    load_example, examples = cache(load), loading.example_names()
    return lambda source: (load_example if source in examples else load)(source)


def _schema(driver):
    return [sql for (sql,) in driver.execute("SELECT sql FROM sqlite_master WHERE sql IS NOT NULL ORDER BY rowid")]


def _compiled_templates(folder):
    """Jinja notices a changed template, but not a change in the code that compiles it."""
    compiler = b"".join(path.read_bytes() for path in sorted(Path(templates.__file__).parent.glob("*.py")))
    version = hashlib.sha256(jinja2.__version__.encode() + compiler).hexdigest()[:12]
    return jinja2.FileSystemBytecodeCache(str(folder), f"{version}-%s")
