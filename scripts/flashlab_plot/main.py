"""Turns a result folder into figures and, where its study asks for one, a claims table."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Iterator

from . import claims, render, spec, tables, tffs_claims
from .results import InputError, Results, load

CLAIM_SETS = {"tffs-paper": tffs_claims.CLAIMS}


def outputs(results: Results) -> Iterator[tuple[str, bytes]]:
    """Yields each file's name within the result folder, and its contents."""
    if results.claims and results.claims not in CLAIM_SETS:
        known = ", ".join(CLAIM_SETS)
        raise InputError(f"the study asks for unknown claims '{results.claims}'; known: {known}")
    for figure in spec.figures_of(results):
        if figure.kind == "table":
            yield f"{figure.name}.md", tables.markdown(figure, results).encode()
        else:
            yield from render.render(figure, results)
    if results.claims:
        yield "claims.md", claims.markdown(CLAIM_SETS[results.claims], results).encode()


def write_atomically(path: Path, contents: bytes) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(contents)
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise InputError(f"{path}: cannot write: {error.strerror}") from error


def main(arguments: list[str]) -> int:
    if len(arguments) != 1:
        print("usage: python3 -m flashlab_plot DIR", file=sys.stderr)
        return 2
    folder = Path(arguments[0])
    try:
        for name, contents in outputs(load(folder)):
            write_atomically(folder / name, contents)
            print(folder / name, flush=True)
    except (InputError, OSError) as error:
        print(f"flashlab: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
