"""The central objective, but each layer keeps its own crews."""

from collections.abc import Iterator

from pipeline.methods.base import Context, Method, Outcome
from pipeline.methods.planner import plan_centrally


def run(context: Context) -> Iterator[Outcome]:
    yield plan_centrally(context, pooled=False, prove=context.certify)


METHOD = Method("cooperative", "Cooperative", run, plans_centrally=True)
