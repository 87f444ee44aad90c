"""HiGHS in a process of its own, which can be ended at any moment. Runs as a script.

It reads one pickled job from standard input, and writes pickled messages to standard output:
("bound", value), ("solution", values), and last ("end", status, bound). It imports nothing of
metahub, so that it starts fast.
"""

import os
import pickle
import sys
import threading
from typing import Any

import numpy as np


def _load(highspy: Any, job: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    sense = highspy.ObjSense.kMaximize if job["maximise"] else highspy.ObjSense.kMinimize
    highs.passModel(
        len(job["cost"]), len(job["row_low"]), len(job["values"]),
        int(highspy.MatrixFormat.kColwise), int(sense), job["offset"],
        job["cost"], job["low"], job["high"], job["row_low"], job["row_high"],
        job["starts"], job["indices"], job["values"], job["whole"].astype(np.int32),
    )  # fmt: skip
    return highs


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def main() -> None:
    import highspy

    channel, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # whatever HiGHS prints must not mix with the messages

    def send(*message: Any) -> None:
        with lock:
            pickle.dump(message, channel)
            channel.flush()

    job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    highs, last = _load(highspy, job), None
    if job.get("write"):
        for column, name in enumerate(job["names"]):
            highs.passColName(column, name)
        status = highs.writeModel(job["write"])
        return send("end", "failed" if status == highspy.HighsStatus.kError else "written", None)
    for name, value in job["options"].items():
        highs.setOptionValue(name, value)
    if job["start"] is not None:
        whole = np.flatnonzero(job["whole"]).astype(np.int32)
        highs.setSolution(len(whole), whole, np.isin(whole, job["start"]).astype(float))

    def report_bound(event: Any) -> None:
        nonlocal last
        if (bound := event.data_out.mip_dual_bound) != last and np.isfinite(bound):
            send("bound", last := bound)

    highs.cbMipImprovingSolution.subscribe(
        lambda event: send("solution", np.array(event.data_out.mip_solution))
    )
    highs.cbMipInterrupt.subscribe(report_bound)
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus().name
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        send("solution", np.array(highs.getSolution().col_value))
    send("end", status, info.mip_dual_bound)


if __name__ == "__main__":
    main()
    os._exit(0)
