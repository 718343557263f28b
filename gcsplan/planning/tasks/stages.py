"""A job as stages in a row, each a set of blocks to be done in the best order that is allowed."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools
from gcsplan.job.steps import AnyOrder, Job, Step
from gcsplan.planning.tasks.job_space import Block

Unit = Block | AnyOrder
Ends = tuple[list[int], list[int]]  # the blocks with which a part may begin, and end


@dataclass(frozen=True, eq=False)
class Stage:
    """One block, or those of an `any_order`. Block b may come straight after a if `follows[a, b]`,
    and the stage begins with one of the `first` and ends with one of the `last`."""

    blocks: list[Block]
    follows: Bools
    first: Bools
    last: Bools


def stages_of(job: Job, begins_block: Callable[[Step], bool]) -> list[Stage]:
    """The first and the last are the start and the end, whose one block has no steps."""
    return [_stage(unit, begins_block) for unit in ((), *_units(job, begins_block), ())]


def _units(job: Job, begins_block: Callable[[Step], bool]) -> list[Unit]:
    units: list[Unit] = []
    for each in job:
        if isinstance(each, AnyOrder):
            units.append(each)
        elif units and isinstance(units[-1], tuple) and not begins_block(each):
            units[-1] += (each,)
        else:
            units.append((each,))
    return units


def _stage(whole: Unit, begins_block: Callable[[Step], bool]) -> Stage:
    """A list of steps stays together, since nothing else may follow its inner blocks."""
    blocks: list[Block] = []
    joints: list[Ends] = []

    def added(unit: Unit) -> Ends:
        if not isinstance(unit, AnyOrder):
            blocks.append(unit)
            return [len(blocks) - 1], [len(blocks) - 1]
        items = []
        for item in unit.items:
            parts = [added(each) for each in _units(item, begins_block)]
            joints.extend((one[1], other[0]) for one, other in itertools.pairwise(parts))
            items.append((parts[0][0], parts[-1][1]))
        firsts, lasts = ([block for item in items for block in item[side]] for side in (0, 1))
        joints.extend((ends, list(set(firsts) - set(begins))) for begins, ends in items)
        return firsts, lasts

    first, last = added(whole)
    follows, numbers = np.zeros((len(blocks),) * 2, dtype=bool), np.arange(len(blocks))
    for tails, heads in joints:
        follows[np.ix_(tails, heads)] = True
    return Stage(blocks, follows, np.isin(numbers, first), np.isin(numbers, last))
