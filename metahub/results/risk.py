"""What planning for risk is worth, in words."""

from metahub.base.text import number, some
from metahub.results.findings import Findings
from metahub.results.solution import Solution


def worth_rows(result: Findings, solution: Solution) -> list[list[str]]:
    """The best design that ignores the risk, and what this design gains against it."""
    if not (ignored := (result.risk or {}).get("ignored")):
        return []
    hubs = some([result.nodes[hub] for hub in ignored["hubs"]], 12)
    if ignored["hubs"] == solution.hubs:
        is_alike = ignored["objectives"] == solution.objectives
        hubs = "the same" if is_alike else "the same, but with other connections or links"
    rows = [["ignoring the risk, the best hubs are", hubs]]
    rows += [["  that design breaks a limit", ignored["fault"]]] if ignored["fault"] else []
    values = zip(ignored["objectives"], solution.objectives, result.maximise, strict=True)
    for name, (theirs, ours, is_maximised) in zip(result.objective_names, values, strict=True):
        gain = ours - theirs if is_maximised else theirs - ours
        share = f" ({100 * abs(gain / theirs):.1f} %)" if theirs else ""
        if abs(gain) <= 1e-12 * abs(theirs):
            verdict = "planning for risk gains nothing"
        elif gain < 0 and ignored["fault"]:
            verdict = f"keeping the limit costs {number(-gain)}{share}"
        else:
            verdict = f"planning for risk {'gains' if gain > 0 else 'loses'} {number(abs(gain))}"
            verdict += share
        rows.append([f"  that design's {name}", f"{number(theirs)}; {verdict}"])
    return rows
