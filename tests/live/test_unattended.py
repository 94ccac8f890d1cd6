"""`bushfire watch` as a process of its own."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import numpy as np
from live_feeds import assert_same_plan, at, snapshot
from playwright.sync_api import expect
from township import CLEAR, ON_L2, case_file, firms, township

import bushfire_pyomo as bp

# Each child is a watch with the libraries already loaded, killed after a random share of a step.
KILLING = """
import json, os, random, signal, sys, time
import bushfire_pyomo as bp
case, feed, out, at = sys.argv[1:]
planner, random = bp.Planner(bp.load_case(case)), random.Random(0)
bp.watch(planner, feed, out=out + "-warm", at=at, once=True)
start = time.monotonic()
bp.watch(planner, feed, out=out + "-timed", at=at, once=True)
step, killed = time.monotonic() - start, 0
print(flush=True)
for at in sys.stdin:
    for share in (random.random(), random.random(), None):
        if not (child := os.fork()):
            bp.watch(planner, feed, out=out, at=at.strip(), once=True)
            os._exit(0)
        if share is not None:
            time.sleep(share * step)
            os.kill(child, signal.SIGKILL)
        status = os.waitpid(child, 0)[1]
        killed += status == signal.SIGKILL
        for path in filter(os.path.exists, [out + "/summary.json"]):
            json.load(open(path))
    print(status, killed, flush=True)
"""


@contextmanager
def process(*words, **streams):
    with subprocess.Popen(
        [sys.executable, *map(str, words)], stdout=subprocess.PIPE, text=True, **streams
    ) as running:
        try:
            yield running
        finally:
            running.kill()


def test_killed_at_random_moments_it_gives_the_plans_of_plan(tmp_path):
    case, feed, out, random = (
        township(tmp_path),
        tmp_path / "feed",
        tmp_path / "live",
        np.random.default_rng(0),
    )
    snapshot(feed, 0)
    with process("-c", KILLING, case_file(tmp_path), feed, out, at(0), stdin=subprocess.PIPE) as killer:
        killer.stdout.readline()
        for hour in range(1, 13):
            snapshot(feed, hour)
            snapshot(feed, random.uniform(0, hour), north=random.uniform(-35.46, -35.40))
            print(at(hour), file=killer.stdin, flush=True)
            status, killed = map(int, killer.stdout.readline().split())
            assert status == 0
            assert_same_plan(
                bp.load_results(out).summary, bp.plan(bp.Planner(case), feed, at=at(hour)).summary
            )
    assert killed >= 8
    kept = [
        bp.load_results(folder).summary["live"]["number"] for folder in sorted((out / "plans").glob("0*"))
    ]
    assert kept == [*range(1, 13)]


def test_the_open_page_changes_when_a_file_arrives(browser, tmp_path):
    def detection(name, place, minutes_ago):
        firms(
            tmp_path / "feed" / name,
            (place, f"{datetime.now(UTC) - timedelta(minutes=minutes_ago):%Y-%m-%d %H%M}"),
        )

    detection("old.csv", CLEAR, 300)
    words = ["watch", case_file(tmp_path), "--fire", tmp_path / "feed", "--out", tmp_path / "live", "--json"]
    with process("-m", "bushfire_pyomo", *words) as running:
        assert json.loads(running.stdout.readline())["live"]["number"] == 1
        page, errors = browser.new_page(), []
        page.on("pageerror", errors.append)
        page.on("console", lambda message: errors.append(message.text))
        page.goto((tmp_path / "live/report.html").as_uri())
        expect(page.locator("#stale")).to_be_visible()
        expect(page.locator("#age")).to_have_text("5.0 hours")
        expect(page.locator("body")).to_contain_text("Nothing is out")
        detection("new.csv", ON_L2, 10)
        expect(page.locator("body")).to_contain_text("Newly out: line L2", timeout=60_000)
        expect(page.locator("#stale")).to_be_hidden()
        expect(page.locator("#overdue")).to_be_hidden()
        running.terminate()
        assert running.wait(30) == 130
    # With the watch gone, the page goes stale by itself.
    page.clock.set_fixed_time(time.time() + 4 * 3600)
    expect(page.locator("#stale")).to_be_visible()
    expect(page.locator("#overdue")).to_be_visible()
    assert errors == []
