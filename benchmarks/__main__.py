"""Run the benchmarks that are named on the command line, or all of them."""

import argparse
import platform
from importlib import import_module

from llvmlite.binding import get_host_cpu_name

PARTS = (
    "commands",
    "gallery",
    "large",
    "stored",
    "sampling",
    "peers",
    "equilibration",
    "features",
    "solver",
    "growth",
    "paper_map",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no benchmark {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    print(f"{platform.system()} on {get_host_cpu_name()}, Python {platform.python_version()}")
    for part in parts:
        print(f"\n== {part} ==", flush=True)
        import_module(f"benchmarks.{part}").main()
