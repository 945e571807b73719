"""The paper's whole map, with all its pairs, against the first release."""

from benchmarks.commands import compare


def main() -> None:
    compare({"d2h_map_paper": (["experiment=d2h_map_paper"], 1)})
