"""Runs the scenarios and sweeps of the published systems, and prints the tables of docs/studies.md.

python benchmarks/studies.py [NAME ...]             run some, or all
python benchmarks/studies.py --generate [NAME ...]  write their cases' generated files again
"""

import argparse

from study import building, community, fleet, microgrid, office

from wattward.planning.planner import warm_up

STUDIES = {
    "fleet": fleet,
    "building": building,
    "microgrid": microgrid,
    "community": community,
    "office": office,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(STUDIES))
    parser.add_argument("--generate", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(STUDIES):
        parser.error(f"no study is {min(unknown)!r}; choose from {', '.join(STUDIES)}")
    warm_up()
    for name in arguments.names or STUDIES:
        (STUDIES[name].generate if arguments.generate else STUDIES[name].run)()


if __name__ == "__main__":
    main()
