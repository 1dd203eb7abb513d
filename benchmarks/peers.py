"""Against Janus and MINERful, on the public logs.

The variables JANUS and MINERFUL hold the commands that start the two, such as
`java -cp ... minerful.JanusMeasurementsStarter`. A peer whose variable is not set is left out.
"""

import os
import shlex
import shutil

from benchmarks.data import CONFIDENCE, spec
from benchmarks.timing import RCONSQL, compare, print_table

MEASURED = {"Sepsis": "sepsis_all", "BPIC12": "bpic12_95", "RTFMP": "rtfmp_95"}
MINED = {
    "Sepsis": "sepsis_95",
    "BPIC12": "bpic12_95",
    "RTFMP": "rtfmp_95",
    "BPIC15_1f": "bpic15_95",
}


def _peer(variable, *arguments):
    if not (words := shlex.split(os.environ.get(variable, ""))):
        return []
    return [[shutil.which(words[0]) or words[0], *words[1:], *arguments]]


def _row(title, arguments, peer, confidence, output):
    ours, *others = compare([RCONSQL, *arguments, "--format", "csv"], *peer, runs=3)
    ours.expect_confidence(CONFIDENCE[confidence])
    if not peer:
        return title, *ours.cells, "", "", ""
    # Both peers end with status 0 after most errors.
    if not any(file.stat().st_size for file in output.iterdir()):
        raise SystemExit(f"The peer wrote no result for {title}.")
    [theirs] = others
    return title, *ours.cells, *theirs.cells, f"{theirs.seconds / ours.seconds:.1f}"


def _folder(data, name):
    (data.folder / name).mkdir(exist_ok=True)
    return data.folder / name


def _measuring(data):
    for log, rules in MEASURED.items():
        file, output = data.xes(log), _folder(data, f"janus_{log}")
        inputs = ["-iLF", file, "-iLE", "xes", "-iMF", spec(rules), "-iME", "json"]
        janus = _peer(
            "JANUS", *inputs, "-detailsLevel", "log", "-d", "none", "-oCSV", output / "m.csv"
        )
        arguments = ["measure", file, spec(rules), "--measures", "all"]
        yield _row(f"{log}, {rules}", arguments, janus, rules, output)


def _mining(data):
    for log, rules in MINED.items():
        file, output = data.xes(log), _folder(data, f"minerful_{log}")
        thresholds = ["-c", "0.95", "-s", "0", "-g", "0"]
        minerful = _peer(
            "MINERFUL", "-iLF", file, *thresholds, "-d", "none", "-oCSV", output / "m.csv"
        )
        yield _row(log, ["discover", file], minerful, rules, output)
    [wide] = compare([RCONSQL, "discover", data.xes("BPIC15_1"), "--format", "csv"], runs=3)
    yield "BPIC15_1", *wide.cells, "", "", ""


def run(data):
    for title, peer, rows in (
        ("`measure --measures all` from XES", "Janus", _measuring),
        ("`discover`", "MINERful", _mining),
    ):
        headers = ["Log", "Time", "Memory", peer, "Its memory", "Times faster"]
        print_table(title, headers, rows(data))
