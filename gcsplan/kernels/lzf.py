"""LZF, the compression of PCD files."""

import numpy as np
from numpy.typing import NDArray

from gcsplan.kernels import lean


@lean
def unpack(packed: NDArray[np.uint8], plain: NDArray[np.uint8]) -> bool:
    """Fills `plain`. False unless the stream is whole and has exactly that length."""
    read = written = 0
    while read < len(packed):
        control = int(np.int64(packed[read]))
        read += 1
        if control < 32:  # bytes as they stand
            count = control + 1
            if read + count > len(packed) or written + count > len(plain):
                return False
            for step in range(count):
                plain[written + step] = packed[read + step]
            read += count
        else:  # a copy of earlier bytes, which may overlap itself
            count = (control >> 5) + 2
            if read + (count == 9) >= len(packed):
                return False
            if count == 9:
                count += int(np.int64(packed[read]))
                read += 1
            back = ((control & 31) << 8) + int(np.int64(packed[read])) + 1
            read += 1
            if back > written or written + count > len(plain):
                return False
            for at in range(written, written + count):
                plain[at] = plain[at - back]
        written += count
    return written == len(plain)
