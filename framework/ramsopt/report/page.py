"""`report.html`: a function of the saved result alone."""

import itertools
import json
import math
import re
import shlex
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from ramsopt.chart import Chart
from ramsopt.decision.certainty import certainty
from ramsopt.decision.noise import STANDARD_ERRORS
from ramsopt.errors import describe_exception
from ramsopt.output import jsonable, table_files
from ramsopt.report.saved import Entry, Saved, meanings
from ramsopt.report.sheets import table_sheet
from ramsopt.wording import counted, figure, joined, shorten

_MOST_NUMBERS = 60_000
_MOST_LETTERS = 200_000
"""These two bound what the sliders know of the front."""
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ramsopt.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    environment.filters |= {
        "figure": figure,
        "counted": counted,
        "shorten": shorten,
        "sheet": table_sheet,
        "sentence": lambda text: text[:1].upper() + text[1:],
    }
    return environment


def page_or_apology(saved: Saved) -> str:
    """After a run, whose result is safe by now, a fault here is no reason to fail."""
    try:
        return page(saved)
    except Exception as error:
        return _render("apology.html", cause=describe_exception(error))


def page(saved: Saved) -> str:
    from ramsopt.report import fronts, pictures
    from ramsopt.report.svg import plain_settings, to_svg

    keys = map(str, itertools.count())

    def drawn(make: Callable[..., list[Chart]], *arguments: str) -> list[dict[str, Any]]:
        return [picture(chart) for chart in make(saved, *arguments)]

    def picture(chart: Chart) -> dict[str, Any]:
        try:
            return {"chart": chart, "svg": to_svg(chart, next(keys))}
        except Exception as error:
            fault = Markup('<p class="fault">This could not be drawn: {}</p>')
            return {"chart": chart, "svg": fault.format(describe_exception(error))}

    with plain_settings():
        figures = {
            "fronts": drawn(fronts.front_charts),
            "weights": drawn(pictures.weight_charts),
            "search": drawn(pictures.search_charts),
            **{kind: drawn(pictures.own_charts, kind) for kind in saved.explanations},
        }
    bases = {name: metric["basis"] for name, metric in saved.metrics.items() if "basis" in metric}
    return _render(
        "page.html",
        **_basics(saved),
        figures=figures,
        files={made: file for file, made in table_files(saved.document).items()},
        unguaranteed=certainty(saved.document, guaranteed=False),
        kinds=meanings({name: basis["kind"] for name, basis in bases.items()}),
        meanings=meanings({name: basis["meaning"] for name, basis in bases.items()}),
        source={key: _setting(value) for key, value in saved.document["source"].items()},
        commands=_commands(saved.document),
        sliders=_slider_data(saved) if saved.has_choice else None,
    )


def notebook_view(saved: Saved) -> str:
    return _render("notebook.html", **_basics(saved))


def _render(template: str, **values: Any) -> str:
    text = _templates().get_template(template).render(values)
    return _CONTROL.sub("\ufffd", text)


def _basics(saved: Saved) -> dict[str, Any]:
    run, best = saved.document, saved.best
    changes = {
        label: {name: _change(saved, best, baseline, name) for name in saved.metrics}
        for label, baseline in run["baselines"].items()
        if best
    }
    verdicts: dict[str, list[str]] = {}
    for label, by_metric in changes.items():
        verdicts.setdefault(_verdict(saved, by_metric), []).append(shorten(label, 60))
    words = " ".join(
        f"Compared with {joined(labels)}, it is {v}." for v, labels in verdicts.items()
    )
    return {"saved": saved, "run": run, "best": best, "changes": changes, "verdicts": words}


# page.js words the comparison in the same way for other candidates.
def _change(saved: Saved, entry: Entry, baseline: Entry, name: str) -> dict[str, str]:
    new, old = float(entry["metrics"][name]), float(baseline["metrics"][name])
    if new == old:
        return {"kind": "same", "text": "the same"}
    direction, way = saved.metrics[name]["direction"], "higher" if new > old else "lower"
    kind = ("better" if (new > old) == (direction == "max") else "worse") if direction else "other"
    noise = math.hypot(*(float(one["stderr"].get(name, 0)) for one in (entry, baseline)))
    if abs(new - old) < STANDARD_ERRORS * noise:
        kind = "unsure"
    amount = f"({'+' if new > old else '-'}{figure(abs(new - old), 3)})"
    share = 100 * abs(new - old) / old if old > 0 and new >= 0 else math.nan
    size = f"{figure(share, 2)}% " if math.isfinite(share) else ""
    words = {"unsure": "within noise", "other": size + way}.get(kind, size + kind)
    return {"kind": kind, "text": f"recommended is {words} {amount}"}


def _verdict(saved: Saved, changes: Mapping[str, Mapping[str, str]]) -> str:
    words = {"better": "better", "worse": "worse", "unsure": "within noise", "same": "the same"}
    parts = [
        f"{word} on {joined(names)}"
        for kind, word in words.items()
        if (names := [name for name in saved.objectives if changes[name]["kind"] == kind])
    ]
    return ", and ".join(parts)


def _slider_data(saved: Saved) -> dict[str, Any]:
    sampled = any(entry["stderr"] for entry in saved.front)
    width = len(saved.metrics) * (1 + sampled) + len(saved.objectives)
    kept = sorted(saved.ranked[: max(_MOST_NUMBERS // width, 100)])
    length = max(_MOST_LETTERS // len(kept), 20)

    def numbers(entry: Entry) -> list[Any]:
        errors = [entry["stderr"].get(name, 0) for name in saved.metrics] if sampled else []
        values = (f"{float(entry['metrics'][n]):.{d + 6}g}" for n, d in saved.digits.items())
        return [list(map(float, values)), errors]

    front = [
        [
            index,
            saved.names[index],
            shorten(saved.front[index]["label"], length),
            saved.scaled[index].round(13),
            *numbers(saved.front[index]),
        ]
        for index in kept
    ]
    data = {
        "objectives": saved.objectives,
        "combine": saved.preferences.combine,
        "recommended": saved.recommended,
        "standardErrors": STANDARD_ERRORS,
        "metrics": [[n, m["direction"], saved.digits[n]] for n, m in saved.metrics.items()],
        "limits": [[limit.metric, limit.limit] for limit in saved.limits],
        "baselines": [
            [shorten(k, 60), *numbers(one)] for k, one in saved.document["baselines"].items()
        ],
        "contested": [i for i in kept if "dominance" in saved.front[i].get("undecided", ())],
        "front": front,
    }
    return dict(jsonable(data))


def _commands(run: Mapping[str, Any]) -> list[str]:
    def settings(overrides: Mapping[str, Any]) -> list[str]:
        return [word for k, value in overrides.items() for word in ("--set", f"{k}={_toml(value)}")]

    commands = []
    if study := run["source"].get("study"):
        overrides = settings(run["source"].get("overrides", {}))
        commands.append(["ramsopt", "run", study, "--out", "DIR", *overrides])
    if run.get("decided_again"):
        commands.append(["ramsopt", "report", "DIR", *settings({"decision": run["decision"]})])
    return list(map(shlex.join, commands))


def _setting(value: Any) -> str:
    if not isinstance(value, dict):
        return str(value)
    return shorten(_toml({k: v for k, v in value.items() if v not in ([], {})})[1:-1], 2000)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(item)}"
            for key, item in value.items()
            if item is not None
        )
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
