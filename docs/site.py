"""What MkDocs needs to build the site: the README as its first page, and real defaults in the API reference."""

import dataclasses
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

README = Path(__file__).parent.parent / "README.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    page = README.read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=page))
    return files


class RealDefaults(griffe.Extension):
    """Shows a key's default in place of the call to `entry` that declares it."""

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        keys = [key for key in cls.attributes.values() if str(key.value).startswith("entry(")]
        if not keys:
            return
        fields = {field.name: field for field in dataclasses.fields(griffe.dynamic_import(cls.path))}
        for key in keys:
            field = fields[key.name]
            default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
            key.value = None if "required=True" in str(key.value) else repr(default)
