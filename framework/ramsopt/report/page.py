"""Fills the templates of `report.html` and of the notebook's view, from the saved result alone."""

import itertools
import re
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from ramsopt._base.formatting import counted, percent, shorten
from ramsopt.core.chart import Chart
from ramsopt.decision.certainty import certainty
from ramsopt.errors import describe_exception
from ramsopt.report.script_data import script_data
from ramsopt.results.file_names import table_files
from ramsopt.results.saved import Saved, meanings
from ramsopt.results.wording import front_table
from ramsopt.results.wording.cells import columns_of
from ramsopt.results.wording.commands import commands_to_repeat
from ramsopt.results.wording.first_screen import FirstScreen
from ramsopt.results.wording.settings import setting_in_words
from ramsopt.results.wording.verdicts import CAUTION

_SIGNED_NUMBER = re.compile(r"[+-]?\d[\d,.]*e[+-]\d+|(?<!\w)[+-]\d[\d,.]*")
"""A number with a sign in it, after which a browser might break the line."""
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def page(saved: Saved) -> str:
    """The text of `report.html`."""
    document = saved.document
    bases = {name: metric["basis"] for name, metric in saved.metrics.items() if "basis" in metric}
    return render(
        "page.html",
        **_shared_values(saved),
        pictures=_draw_pictures(saved),
        table_files={table: file for file, table in table_files(document).items()},
        unguaranteed=certainty(document, guaranteed=False),
        basis_kinds=meanings({name: basis["kind"] for name, basis in bases.items()}),
        basis_meanings=meanings({name: basis["meaning"] for name, basis in bases.items()}),
        source={key: setting_in_words(value) for key, value in document["source"].items()},
        commands=commands_to_repeat(document),
        script=script_data(saved) if saved.has_choice else None,
    )


def render_page_or_error(saved: Saved) -> str:
    """The page, or one that names the fault. A run whose result is saved must not fail here."""
    try:
        return page(saved)
    except Exception as error:
        return render("error.html", cause=describe_exception(error))


def notebook_view(saved: Saved) -> str:
    return render("notebook.html", **_shared_values(saved))


def _shared_values(saved: Saved) -> dict[str, Any]:
    return {
        "saved": saved,
        "document": saved.document,
        "best": saved.best,
        "screen": FirstScreen(saved),
        "caution": CAUTION,
    }


def _draw_pictures(saved: Saved) -> dict[str, list[tuple[Chart, Markup]]]:
    """For each part of the page, its charts with their markup."""
    # This imports Matplotlib, which the notebook's view does not need.
    from ramsopt.report.pictures import page_charts

    return draw_charts(page_charts(saved))


def draw_charts(charts_by_part: dict[str, list[Chart]]) -> dict[str, list[tuple[Chart, Markup]]]:
    from ramsopt.report.svg import plain_settings, to_svg

    numbers = itertools.count()

    def markup_of(chart: Chart) -> Markup:
        try:
            return to_svg(chart, str(next(numbers)))
        except Exception as error:
            fault = Markup('<p class="fault">This could not be drawn: {}</p>')
            return fault.format(describe_exception(error))

    with plain_settings():
        return {
            part: [(chart, markup_of(chart)) for chart in charts]
            for part, charts in charts_by_part.items()
        }


def render(template: str, **values: Any) -> str:
    text = _environment().get_template(template).render(values)
    return _CONTROL_CHARACTER.sub("\N{REPLACEMENT CHARACTER}", text)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ramsopt.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    environment.filters |= {
        "as_typed": _as_typed,
        "columns": columns_of,
        "counted": counted,
        "percent": percent,
        "prose": _with_unbroken_numbers,
        "sentence": _with_capital,
        "shorten": shorten,
    }
    environment.globals["front_table"] = front_table
    return environment


def _as_typed(number: float) -> str:
    """A number as a user would type it into a field, with all of its digits."""
    return repr(number).removesuffix(".0")


def _with_capital(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the other letters as they are."""
    return text[:1].upper() + text[1:]


def _with_unbroken_numbers(text: str) -> Markup:
    escaped = str(Markup.escape(text))
    return Markup(_SIGNED_NUMBER.sub(r'<span class="whole">\g<0></span>', escaped))
