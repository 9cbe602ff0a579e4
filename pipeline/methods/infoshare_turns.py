"""InfoShare in which players revise in turn, each seeing the revisions before its own."""

from collections.abc import Iterator

from pipeline.methods.base import Context, Method, Outcome
from pipeline.methods.infoshare import negotiate


def run(context: Context) -> Iterator[Outcome]:
    yield negotiate(context, context.options.infoshare.start, in_turn=True)


METHOD = Method("infoshare_turns", "InfoShare, in turn", run)
