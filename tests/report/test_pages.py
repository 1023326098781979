"""The pages, opened in headless Chromium."""

import csv
import io
import shutil

import pytest
from dumps import node, pods
from playwright.sync_api import sync_playwright

import envyfree
from envyfree import Instance, solve

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
HOSTILE = ["</script><script>alert(1)</script>", '"><img src=x>', "<b>'&amp;", "\x1b[2J\u202e"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium:
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def opened(browser, write):
    """Open a page, and afterwards require that it logged no error and fetched nothing."""
    page, events = browser.new_page(viewport={"width": 375, "height": 700}), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", events.append)
    page.on("dialog", events.append)
    page.on("request", lambda request: events.append(request.url))
    addresses = []

    def open_page(markup):
        addresses.append(write("page.html", markup).as_uri())
        page.goto(addresses[-1])
        return page

    yield open_page
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.close()
    assert events == addresses


def cells(page, table):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim()))"
    return page.locator(f"table.{table} tbody tr").evaluate_all(script)


def test_the_report_has_the_right_figures(opened):
    instance = Instance.from_dict(
        {
            "supply": {"cpu": 9, "memory": "18Gi"},
            "agents": {
                "a": {"demand": {"cpu": 1, "memory": "4Gi"}},
                "b": {"demand": {"cpu": 3, "memory": "1Gi"}},
            },
        }
    )
    page = opened(solve(instance).to_html())
    assert page.inner_text("main").startswith("Optimal: 5 tasks, proven to be the most among")
    assert cells(page, "cards")[1:] == [
        ["a", "3\n33.3%", "16Gi\n88.9%, 4Gi\xa0spare"],
        ["b", "6\n66.7%", "2Gi\n11.1%"],
    ]
    assert cells(page, "figures") == [["a", "3", "2", "+1", ""], ["b", "2", "1", "+1", ""]]
    assert cells(page, "matrix") == [["a", "3", "0"], ["b", "1", "2"]]
    assert "To run 4 it would need 4 cpu, but it holds 3 cpu" in page.inner_text("details")


@pytest.mark.parametrize("write_page", [solve, envyfree.compare, envyfree.plan])
def test_names_stay_text(opened, write_page):
    instance = Instance.from_arrays([8] * 4, [[1] * 4] * 4, agents=HOSTILE, goods=HOSTILE)
    page = opened(write_page(instance).to_html())
    assert page.locator("script, img, main b b").count() == 0
    for name in (*HOSTILE[:3], r"\x1b[2J\u202e"):
        assert name in page.text_content("main")


def test_five_thousand_agents_fit_in_five_megabytes(opened):
    instance = envyfree.generate(agents=5000, goods=4, weighted=True, seed=1)
    solution = solve(instance, time_limit=0)
    markup = solution.to_html()
    assert len(markup.encode()) < 5_000_000
    page = opened(markup)
    page.wait_for_selector("template", state="detached")
    assert page.locator("details").count() == 5000
    assert f"a4999 runs {solution.tasks['a4999']} task" in page.text_content("#agent4999")
    assert page.evaluate("document.querySelector('.heat img').naturalWidth") == 625


def test_the_comparison_page(opened, root):
    page = opened(envyfree.compare(envyfree.load(root / "examples/cluster.yaml")).to_html())
    assert page.inner_text("h1").startswith("Envy-free runs 31 tasks")
    assert [row[:3] for row in cells(page, "cards")][::2] == [
        ["equal split", "24", "0"],
        ["envy-free", "31", "0"],
        ["envy: 1", "31", "0"],
    ]


def test_the_page_of_a_plan(opened, root):
    page = opened(envyfree.plan(root / "examples/dump.yaml").to_html())
    assert page.inner_text("h1").startswith("Plan: 2 of 3 quotas change")
    assert page.locator("section h3").all_inner_texts() == [
        "speech changes",
        "vision cut",
        "search stays",
    ]
    assert cells(page.locator("#team-vision"), "runs")[0] == ["nvidia.com/gpu in a100", "8", "4"]
    assert "Its nvidia.com/gpu goes from 8 to 4." in page.inner_text("#team-vision")
    assert "The room goes to speech" in page.inner_text(".warning")


def test_a_link_leads_to_a_team_that_is_folded_away(opened, planned):
    teams = [f"team-{number}" for number in range(1, 13)]
    items = [node("n1", "120"), *(p for team in teams for p in pods(team, 1, {"cpu": "1"}))]
    page = opened(planned(items, envyfree.export(planned(items), "resourcequota")).to_html())
    assert page.locator("nav a").all_inner_texts() == teams
    assert not page.is_visible("#team-team-10")
    page.click("nav a:text-is('team-10')")
    assert page.is_visible("#team-team-10")


def test_the_pages_of_a_history_keep_names_as_text(opened, write):
    rows = [[name, day * 86400, 50000, 2] for day in range(5) for name in HOSTILE[:3]]
    text = io.StringIO()
    csv.writer(text).writerows([["team", "submit", "duration", "gpu"], *rows])
    jobs = write("jobs.csv", text.getvalue())
    envyfree.save(plan := envyfree.plan(jobs, supply="gpu=8"), saved := write("plan.json", ""))
    page = opened(envyfree.replay(jobs, saved, supply="gpu=8").to_html())
    assert set(HOSTILE[:3]) == set(page.locator("section h3").all_inner_texts())
    assert page.locator("section svg .line0").count() == 3
    page.hover(".use svg")
    assert HOSTILE[1] in page.inner_text(".use output")
    assert page.locator("img, main b b").count() == 0
    assert opened(plan.to_html()).locator("svg .line1").count() == 3


def test_a_lead_follows_a_link_and_reads_values_on_hover(opened, write):
    rows = "a,2026-01-01 00:00,0,172800,8\nb,2026-01-01 00:00,172800,172800,2\n"
    jobs = write("jobs.csv", "team,submit,wait,duration,gpu\n" + rows)
    page = opened(envyfree.replay(jobs, supply="gpu=8").to_html())
    page.hover(".use svg", position={"x": 1, "y": 20})
    assert page.inner_text(".use output") == "2026-01-01 00:00: a 8, b 0, waiting 2"
    assert page.locator(".use .dates small").all_inner_texts()[::2] == ["2026-01-01", "2026-01-05"]
    page.click(".waited a:text-is('b')")
    assert "100% in envy of a (48 h)" in page.inner_text("section:target")
