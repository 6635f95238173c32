"""A page as one HTML file that needs nothing else."""

import base64
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from rig.lab.report.blocks import Page
from rig.lab.report.own_file import write_own_file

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
    write_own_file(as_html(page), path, mark=_MARK, kind="a report", example="report.html")


def _encoded(text: str) -> bytes:
    # A file name that is not valid Unicode reaches here with lone surrogates.
    return text.encode(errors="replace")
