"""InfoShare from the pessimistic start, to run beside the optimistic one."""

from collections.abc import Iterator

from pipeline.methods.base import Context, Method, Outcome
from pipeline.methods.infoshare import negotiate


def run(context: Context) -> Iterator[Outcome]:
    yield negotiate(context, "pessimistic")


METHOD = Method("infoshare_pessimistic", "InfoShare, pessimistic", run)
