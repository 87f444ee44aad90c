"""What `--explain --alternatives 3` adds to a run, and a large page's size and opening time."""

import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import metahub
from metahub_problems import General, Median, MultiMedian, Queue

QUESTIONS = {"explain": True, "alternatives": 3}


def added_seconds(problem: metahub.Problem) -> float:
    metahub.solve(problem, max_evaluations=1000)
    start = time.perf_counter()
    result = metahub.solve(problem, **QUESTIONS)
    return time.perf_counter() - start - result.search_seconds


def questions() -> None:
    metahub.solve(General(metahub.generate(10), p=3), **QUESTIONS)  # compiles
    networks = [
        metahub.generate(200, seed=seed).replace(fixed_costs=None, capacities=None)
        for seed in range(1, 6)
    ]
    for cls in (Median, MultiMedian, General):
        seconds = [added_seconds(cls(network, p=10)) for network in networks]
        print(f"{cls.name}: adds {min(seconds):.1f} to {max(seconds):.1f} s")


def pages() -> None:
    network = metahub.generate(2000).replace(fixed_costs=None, capacities=None)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for cls, asked in ((Median, QUESTIONS), (MultiMedian, {}), (Queue, {})):
            sizes, seconds = [], []
            for seed in range(5):
                path = Path(folder, f"{cls.name}-{seed}.html")
                metahub.solve(cls(network, p=20), seed=seed, time_limit=3, **asked).save(path)
                page, start = browser.new_page(), time.perf_counter()
                page.goto(path.as_uri())
                page.screenshot()  # so that it has been painted
                seconds.append(time.perf_counter() - start)
                sizes.append(path.stat().st_size / 1e6)
                page.close()
            print(f"{cls.name}: at most {max(sizes):.1f} MB, and {max(seconds):.1f} s to open")


if __name__ == "__main__":
    questions()
    pages()
