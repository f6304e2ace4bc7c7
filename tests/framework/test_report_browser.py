"""The page in a real browser."""

import shlex
import shutil
from pathlib import Path

import pytest

from ramsopt import Study

FLAGS = "--disable-background-networking --disable-component-update --disable-sync --no-first-run"
LABELS = ["</script><script>window.ran=1</script>", r"$\frac$ =1+1", "насос 泵 " + "long" * 60]
STATE = "#recommendation, #verdicts, #comparison, #limits, #winner, #score"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on the PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS.split())


@pytest.fixture
def visit(browser):
    faults = []

    def visit(folder, **options):
        page, address = browser.new_page(**options), Path(folder, "report.html").absolute().as_uri()
        page.on("pageerror", faults.append)
        page.on(
            "request", lambda sent: sent.url.startswith((address, "data:")) or faults.append(sent)
        )
        page.goto(address)
        return page

    yield visit
    for context in browser.contexts:
        context.close()
    assert not faults


def slide(page, *weights):
    for slider, weight in zip(page.locator("#weights input").all(), weights, strict=True):
        slider.fill(str(weight))


def state(page):
    rings = "rings => rings.flatMap(ring => [ring.x.baseVal.value, ring.y.baseVal.value])"
    return page.locator(STATE).all_inner_texts(), page.locator(".chosen use").evaluate_all(rings)


@pytest.mark.parametrize(
    ("combine", "weights", "winner"),
    [("additive", (80, 20, 10), "C"), ("multiplicative", (10, 80, 10), "Q")],
)
def test_sliders_give_the_page_that_their_command_gives(
    cli, example, visit, combine, weights, winner
):
    cli("run", example("table"), "--out", "DIR", "--set", f"decision.combine={combine}")
    page = visit("DIR")
    first = state(page)
    slide(page, *weights)
    texts, rings = state(page)
    assert page.inner_text("#recommendation") == f"design = {winner}"
    assert page.inner_text("#shortlist .current th") == winner
    assert rings != first[1]
    assert cli(*shlex.split(page.inner_text("#command"))[1:]).code == 0
    assert state(visit("DIR")) == (texts, pytest.approx(rings, abs=0.01))
    slide(page, 0, 0, 0)
    assert state(page)[0] == first[0]
    slide(page, *weights)
    page.click("#weights button")
    page.wait_for_selector("#command", state="hidden")
    assert state(page) == (first[0], pytest.approx(first[1], abs=0.01))


def test_details_show_only_for_their_own_candidate(example, visit):
    overrides = {"budget.evaluations": 300, "optimizer.name": "random"}
    Study.from_file(example("stockpile"), overrides).run().save("out")
    page = visit("out")
    assert "rows in plan.csv" in page.inner_text("main")
    slide(page, 0, 0, 100)
    assert "plan.csv" not in page.inner_text("main")
    assert page.inner_text("#recommendation").startswith("Candidate #")


def test_labels_stay_text_and_the_page_needs_no_script(visit):
    first, second = "<img src=x onerror=window.ran=1>", "$a$ 费用's"
    rows = [{"id": label, first: i, second: (2 - i) ** 2} for i, label in enumerate(LABELS)]
    Study({"name": "table", "rows": rows, "key": "id", "minimize": [first, second]}).run().save(
        "out"
    )
    page = visit("out")
    slide(page, 100, 0)
    assert page.inner_text("#recommendation") == f"Candidate #0: id = {LABELS[0]}"
    assert page.evaluate("window.ran") is None
    assert all(
        name in " ".join(page.locator("svg text").all_text_contents()) for name in (first, second)
    )
    assert len(shlex.split(page.inner_text("#command"))) == 5
    slide(page, 0, 100)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    plain = visit("out", java_script_enabled=False)
    assert plain.inner_text("#recommendation") == f"id = {LABELS[1]}"
    assert plain.locator("svg:visible").count() == 6
    assert plain.pdf().startswith(b"%PDF")
