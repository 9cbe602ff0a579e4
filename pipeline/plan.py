"""Plan the repairs after one real event, without Ray.

usage: python -m pipeline.plan network=files network.path=NETWORK damage.path=DAMAGE [output=DIR]

If the damage holds several scenarios, pick one with only=NAME. With pooled=false, crews stay in
their own utility. After time_limit=SECONDS, or Ctrl-C, the best plan so far is saved.
"""

from __future__ import annotations

from pipeline.cli.command import run_command


def main(arguments: list[str]) -> int:
    from pipeline.cli.planning import run_plan

    return run_plan(arguments)


if __name__ == "__main__":
    run_command(main, __doc__)
