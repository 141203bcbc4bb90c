"""What MkDocs needs to build the site: the README as its first page, and real defaults in the API reference."""

import dataclasses
import logging
import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import condrad

README = Path(__file__).parent.parent / "README.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    page = README.read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=page))
    api = Path(config.docs_dir, "api.md").read_text(encoding="utf-8")
    if missing := set(condrad.__all__) - set(re.findall(r"\w+", api)) - {"__version__"}:
        logging.getLogger("mkdocs").warning("api.md lacks the public names %s", sorted(missing))
    return files


class RealDefaults(griffe.Extension):
    """Shows a key's default in place of the call to `entry` that declares it."""

    def on_module_instance(self, *, mod: griffe.Module, **_: Any) -> None:
        mod.docstring = None  # Or each section of api.md would repeat the package's.

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        keys = [key for key in cls.attributes.values() if str(key.value).startswith("entry(")]
        if not keys:
            return
        fields = {field.name: field for field in dataclasses.fields(griffe.dynamic_import(cls.path))}
        for key in keys:
            field = fields[key.name]
            default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
            key.value = None if "required=True" in str(key.value) else repr(default)
