"""`condrad new`."""

import argparse
import re
from pathlib import Path

from condrad import cases
from condrad.cli.options import add_overwrite
from condrad.errors import InputError, suggest
from condrad.files import prepare_directory, write_atomically

EXAMPLES = Path(cases.__file__).with_name("examples")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("example", nargs="?", metavar="EXAMPLE", help="without one, the examples are listed")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: EXAMPLE.toml; - prints it")
    add_overwrite(parser)


def main(arguments: argparse.Namespace) -> int:
    examples = {
        path.stem: path.read_text(encoding="utf-8") for path in sorted(EXAMPLES.glob("*.toml"), key=lambda p: p.stem)
    }
    if arguments.example is None:
        width = max(map(len, examples))
        for name, content in examples.items():
            print(f"{name:{width}}  {content.splitlines()[0].lstrip('# ')}")
        return 0
    name = arguments.example.removesuffix(".toml")
    if name not in examples:
        raise InputError(f"there is no example '{name}'. {suggest(name, examples)}")
    if arguments.output == Path("-"):
        print(examples[name], end="")
        return 0
    path = arguments.output or Path(f"{name}.toml")
    path = path / f"{name}.toml" if path.is_dir() else path
    files = {path.name: examples[name]}
    for companion in re.findall(r'^[^#\n]*\bfile = "([^"]+)"', examples[name], re.MULTILINE):
        files[companion] = (EXAMPLES / companion).read_text(encoding="utf-8")
    prepare_directory(path.parent, files, arguments.overwrite)
    for file, content in files.items():
        write_atomically(path.with_name(file), content)
        print(f"wrote {path.with_name(file)}")
    return 0
