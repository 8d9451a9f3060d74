"""A report as one self-contained page."""

import json

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from interlook.reports.document import Plot, Report
from interlook.reports.plots.svg import render_svg
from interlook.reports.wording import printable
from schemas.base import Result

_TEMPLATES = Environment(
    loader=PackageLoader("interlook.reports", "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render_html(report: Report, result: Result) -> str:
    request = json.dumps(result.provenance.request, ensure_ascii=False)
    return _TEMPLATES.get_template("page.html").render(
        report=report,
        result=result,
        request=request,
        printable=printable,
        is_plot=lambda part: isinstance(part, Plot),
        svg=lambda plot: Markup(render_svg(plot)),
    )
