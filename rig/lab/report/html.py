"""A page as one HTML file that needs nothing else."""

import base64
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from rig.errors import InputError
from rig.lab.report.blocks import Page

_MARK = b'<meta name="generator" content="filter-rig'


def as_html(page: Page) -> bytes:
    environment = Environment(
        loader=PackageLoader("rig.lab.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["base64"] = lambda text: base64.b64encode(_encoded(text)).decode()
    template = environment.get_template("page.html")
    return _encoded(template.render(page=page, version=version("filter-rig")))


def write_report(page: Page, path: Path) -> None:
    """Writes the page whole or not at all. It replaces an earlier report, and no other file."""
    content = as_html(page)
    try:
        _refuse_other_files(path)
        target = path.resolve()
        draft = target.with_name(f".{target.name}.part")
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror}; choose another place for the report"
        ) from None


def _refuse_other_files(path: Path) -> None:
    if path == Path("-") or (path.exists() and not path.is_file()):
        raise InputError(f"{path}: is not a file; give a file's name, such as report.html")
    if not path.exists():
        return
    with path.open("rb") as file:
        head = file.read(500)
    if head and _MARK not in head:
        raise InputError(
            f"{path}: exists and is not a report, so it was left alone; "
            "give a new name, such as report.html"
        )


def _encoded(text: str) -> bytes:
    # A file name that is not valid Unicode reaches here with lone surrogates.
    return text.encode(errors="replace")
