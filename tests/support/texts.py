"""Finds the texts that need translating. Run as a module, it rewrites the English catalogue to hold just those."""

from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).parents[2]
CATALOGUE = ROOT / "app" / "locale" / "en.po"


def source_texts():
    sources = ((ROOT / "app", ("**.py", "python")), (ROOT / "templates", ("**.html", "jinja2.ext:babel_extract")))
    options = {"**.html": {"silent": "false", "extensions": "app.platform.rendering.fragments.CachedFragments"}}
    return {
        message if isinstance(message, str) else message[0]
        for folder, method in sources
        for _file, _line, message, *_rest in extract_from_dir(
            folder, [method], options, keywords={"_": (1,), "N_": (1,)}
        )
    }


def translations():
    with CATALOGUE.open("rb") as file:
        return {entry.id: entry.string for entry in read_po(file) if entry.id}


def write(english):
    catalogue = Catalog(locale="en", fuzzy=False)
    for text in sorted(source_texts()):
        catalogue.add(text, english.get(text, "")).flags.clear()
    with CATALOGUE.open("wb") as file:
        file.write(b'msgid ""\nmsgstr "Content-Type: text/plain; charset=utf-8\\nLanguage: en\\n"\n\n')
        write_po(file, catalogue, width=0, omit_header=True)


if __name__ == "__main__":
    write(translations())
    print(sum(not text for text in translations().values()), "texts to translate in", CATALOGUE)
