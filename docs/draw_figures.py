"""Draw the figures of the manual into `images/`. The picture of the page needs Chromium."""

import shutil
import tempfile
from itertools import combinations, pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from playwright.sync_api import sync_playwright

import metahub
from metahub_problems import General, Median

IMAGES = Path(__file__).parent / "images"
BLUE, ORANGE, GREY, PALE = "#1f5fa8", "#d9600f", "#8d96a0", "#dce8f6"

PLACES = np.array(
    [(2.2, 2.4), (7.6, 2.6), (5.0, 6.6), (0.4, 0.6), (0.3, 3.9), (3.6, 0.4), (9.6, 0.8),
     (9.7, 4.3), (3.4, 8.2), (6.8, 8.1), (2.4, 5.4), (7.6, 5.4)]
)  # fmt: skip
HUBS = [0, 1, 2]
SPOKES = [(3, 0), (4, 0), (5, 0), (6, 1), (7, 1), (8, 2), (9, 2), (10, 0), (11, 2)]
FURTHER_SPOKES = [(10, 2), (11, 1), (5, 1)]


def _lines(axes, pairs, colour, width):
    for pair in pairs:
        axes.plot(*PLACES[list(pair)].T, color=colour, linewidth=width, zorder=1)


def _label(axes, text, place, target=None, colour="black"):
    pointer = {"arrowstyle": "-", "color": colour, "linewidth": 0.7, "shrinkB": 6}
    axes.annotate(
        text,
        place if target is None else target,
        place,
        arrowprops=None if target is None else pointer,
        color=colour,
        ha="center",
        va="center",
    )


def networks():
    figure, panels = plt.subplots(1, 3, figsize=(10, 3.5), layout="constrained")
    direct, single, multiple = panels
    titles = ("Direct links", "Single allocation", "Multiple allocation")
    for axes, title in zip(panels, titles, strict=True):
        axes.scatter(*PLACES.T, s=45, color="white", edgecolor="black", zorder=2)
        axes.set(title=title, aspect="equal", xlim=(-0.6, 10.6), ylim=(-0.8, 8.8))
        axes.axis("off")
    _lines(direct, combinations(range(len(PLACES)), 2), GREY, 0.6)
    for axes in (single, multiple):
        _lines(axes, SPOKES, GREY, 1.3)
        _lines(axes, combinations(HUBS, 2), BLUE, 4)
        axes.scatter(*PLACES[HUBS].T, s=170, marker="s", color=BLUE, zorder=3)

    arrow = {"arrowstyle": "-|>", "color": ORANGE, "linewidth": 2.2, "shrinkA": 7, "shrinkB": 7}
    for start, end in pairwise([3, 0, 1, 6]):
        single.annotate("", PLACES[end], PLACES[start], arrowprops=arrow)
    for text, place in (
        ("collection", (0.9, -0.3)),
        ("transfer (× α)", (5.4, 1.75)),
        ("distribution", (8.9, -0.1)),
    ):
        _label(single, text, place, colour=ORANGE)
    _label(single, "hub", (2.7, 6.7), PLACES[2] - (0.2, 0))
    _label(single, "spoke", (8.7, 7.0), PLACES[[11, 2]].mean(axis=0))
    _label(single, "node", (0.4, 5.6), PLACES[4])

    _lines(multiple, FURTHER_SPOKES, ORANGE, 1.8)
    _label(multiple, "a node with\ntwo hubs", (1.1, 7.1), PLACES[10], ORANGE)
    figure.savefig(IMAGES / "concepts-networks.png", dpi=140)


def fronts():
    front = np.array([(0, 1), (0.08, 0.66), (0.22, 0.28), (0.52, 0.19), (0.68, 0.07), (1, 0)])
    dominated = np.array([(0.3, 0.8), (0.5, 0.55), (0.62, 0.92), (0.78, 0.42), (0.92, 0.7)])
    figure, panels = plt.subplots(1, 3, figsize=(10, 3.7), layout="constrained")
    plain, distances, volume = panels
    titles = ("A front", "MID, DM and SM", "Hypervolume")
    for axes, title in zip(panels, titles, strict=True):
        axes.scatter(*front.T, color=BLUE, zorder=3)
        axes.set(title=title, aspect="equal", xlim=(-0.16, 1.2), ylim=(-0.16, 1.2))
        axes.set(xticks=[0, 1], yticks=[0, 1], xlabel="cost (scaled)")
        axes.spines[["top", "right"]].set_visible(False)
    plain.set_ylabel("longest trip (scaled)")

    plain.plot(*front.T, color=BLUE, linewidth=1)
    plain.scatter(*dominated.T, color="white", edgecolor=GREY)
    plain.scatter([0], [0], marker="*", s=110, color="black")
    knee = front[metahub.metrics.knee(front)]
    plain.scatter(*knee, s=170, color="none", edgecolor=ORANGE, linewidth=2)
    _label(plain, "knee", knee + np.array([0.17, 0.09]), colour=ORANGE)
    _label(plain, "dominated\ndesigns", (0.62, 0.73), colour="#5b636b")
    _label(plain, "ideal point", (0.27, -0.07))

    for point in front:
        distances.plot([0, point[0]], [0, point[1]], color=GREY, linewidth=1)
    distances.plot(*front.T, color=BLUE, linewidth=2)
    distances.plot([0, 1], [1, 0], color=ORANGE, linestyle="--")
    _label(distances, "DM: the extent", (0.5, 1.02), (0.25, 0.75), ORANGE)
    _label(distances, "SM: how uneven\nthe gaps are", (0.87, 0.66), (0.36, 0.23), BLUE)
    _label(distances, "MID: the mean grey line", (0.5, -0.09), colour="#5b636b")

    volume.fill_between([*front[:, 0], 1.1], [*front[:, 1], 0], 1.1, step="post", color=PALE)
    volume.scatter([1.1], [1.1], marker="x", color="black")
    _label(volume, "(1.1, 1.1)", (0.9, 1.02))
    _label(volume, "the region that\nthe front dominates", (0.62, 0.62), colour=BLUE)
    figure.savefig(IMAGES / "concepts-fronts.png", dpi=140)


def first_maps():
    metahub.solve(Median(metahub.load("cab25"), p=4, alpha=0.4)).plot(IMAGES / "cab25.png")
    examples = IMAGES.with_name("examples")
    problem = Median(
        metahub.load(examples / "parcels.csv", nodes=examples / "cities.csv"), p=3, alpha=0.6
    )
    result = metahub.solve(problem, today=examples / "today.csv", explain=True, alternatives=2)
    result.plot(IMAGES / "parcels.png")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        result.save(path := Path(folder, "design.html"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 760})
        page.goto(path.as_uri())
        page.select_option("#from", label="Madrid")
        page.select_option("#to", label="Wien")
        clip = {"x": 0, "y": 0, "width": 1100, "height": 900}
        page.screenshot(path=IMAGES / "page.png", full_page=True, clip=clip)


def tutorial_front():
    problem = General(metahub.load("cab25"), p=4, alpha=0.4, objective=["routing", "longest-trip"])
    metahub.solve(problem, seed=1).plot(IMAGES / "front.png")


def tutorial_risk():
    files = {name: IMAGES.with_name("examples") / f"{name}.csv" for name in ("cities", "growth")}
    network = metahub.load(
        files["cities"].with_stem("parcels"),
        nodes=files["cities"],
        growth=files["growth"],
        probabilities=[0.5, 0.3, 0.2],
    )
    objectives = ["mean(routing)", "worst(routing)"]
    problem = General(network, p=4, alpha=0.6, failures=0.02, objective=objectives)
    metahub.solve(problem, max_evaluations=300_000).plot(IMAGES / "risk.png")


if __name__ == "__main__":
    first_maps()
    plt.rcParams["font.size"] = 11.5
    networks()
    fronts()
    tutorial_front()
    tutorial_risk()
