"""The ways to make or improve a plan. To add one, write a module, and name it here."""

from pipeline.engines.search.operators import (
    anneal_flows,
    anneal_imbalance,
    dispatch,
    drop,
    dynamic_program,
    insert,
    polish,
    trees,
    trunk,
)

STARTS = (dispatch.start, dynamic_program.start, trees.start, trunk.start)
OPERATORS = (anneal_imbalance.OPERATOR, anneal_flows.OPERATOR)
FINISHES = (dynamic_program.finish, polish.finish)
DESCENTS = (drop.descend, insert.descend)
