"""A binary heap in the first `size` rows of an array (n, 2) of keys and items."""

from gcsplan.arrays import Floats
from gcsplan.kernels import helper


@helper
def push(heap: Floats, size: int, key: float, item: int) -> int:
    """Returns the new size. The caller sees to it that there is room."""
    at = size
    while at and heap[(at - 1) >> 1, 0] > key:
        above = (at - 1) >> 1
        heap[at, 0], heap[at, 1], at = heap[above, 0], heap[above, 1], above
    heap[at, 0], heap[at, 1] = key, item
    return size + 1


@helper
def pop(heap: Floats, size: int) -> tuple[int, int]:
    """The item with the least key, and the new size."""
    item, size, at = int(heap[0, 1]), size - 1, 0
    while 2 * at + 1 < size:
        below = 2 * at + 1
        below += below + 1 < size and heap[below + 1, 0] < heap[below, 0]
        if heap[below, 0] >= heap[size, 0]:
            break
        heap[at, 0], heap[at, 1], at = heap[below, 0], heap[below, 1], below
    heap[at, 0], heap[at, 1] = heap[size, 0], heap[size, 1]
    return item, size
