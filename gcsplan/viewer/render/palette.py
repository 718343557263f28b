"""Reduces pictures to 255 colours, as a GIF needs, with no visible change."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

_COMMON, _DISTINCT = 127, 128


class Palette:
    """The commonest colours of `sample`, exactly, and others that cover the rest of its range.

    Pillow's methods do only one or the other, and its lookup is too coarse for pale fills.
    """

    def __init__(self, sample: Image.Image) -> None:
        from scipy.spatial import KDTree

        codes, counts = np.unique(_codes(sample), return_counts=True)
        colors = _channels(codes)
        errors = np.full(len(colors), 1e6)
        chosen = []
        for turn in range(min(len(colors), _COMMON + _DISTINCT)):
            weights = counts if turn < _COMMON else counts**0.25
            chosen.append(colors[(errors * weights).argmax()])
            errors = np.minimum(errors, ((colors - chosen[-1]) ** 2).sum(axis=1))
        self._colors = np.array(chosen, dtype=np.uint8)
        self._tree = KDTree(self._colors)
        self._index = np.full(1 << 24, 255, dtype=np.uint8)  # 255: not looked up yet

    def indexed(self, image: Image.Image) -> Image.Image:
        codes = _codes(image)
        fresh = np.unique(codes[self._index[codes] == 255])
        self._index[fresh] = self._tree.query(_channels(fresh))[1]
        result = Image.fromarray(self._index[codes])
        result.putpalette(self._colors.tobytes())
        return result


def _codes(image: Image.Image) -> NDArray[np.uint32]:
    return np.asarray(np.asarray(image.convert("RGBA")).view("<u4")[..., 0] & 0xFFFFFF)


def _channels(codes: NDArray[np.uint32]) -> NDArray[np.int64]:
    return np.asarray(codes[:, None].astype(np.int64) >> np.array([0, 8, 16]) & 255)
