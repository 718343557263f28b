"""Products and intersections of sets."""

import copy
from collections.abc import Iterable

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic import ConicForm
from gcsplan.errors import InputError
from gcsplan.geometry.base import ConvexSet
from gcsplan.geometry.expression import locate_form
from gcsplan.geometry.oracle import accepted_point


class Product(ConvexSet):
    """The points made by joining a point of each of the `sets`, in order."""

    def __init__(self, sets: Iterable[ConvexSet], *, name: str | None = None) -> None:
        self.name, self.sets = name, _checked(sets)
        self._is_exact = all(each._is_exact for each in self.sets)
        self.lower = np.concatenate([each.lower for each in self.sets])
        self.upper = np.concatenate([each.upper for each in self.sets])
        self.center = np.concatenate([each.center for each in self.sets])
        ends = np.cumsum([each.dimension for each in self.sets]).tolist()
        self._factors = [
            (each, slice(end - each.dimension, end))
            for each, end in zip(self.sets, ends, strict=True)
        ]

    def __repr__(self) -> str:
        return f"Product({list(self.sets)}, name={self.name!r})"

    def _violation(self, points: Floats) -> Floats:
        parts = [each._violation(points[..., axes]) for each, axes in self._factors]
        return np.asarray(np.max(parts, axis=0))

    def _support(self, directions: Floats) -> Floats:
        return np.asarray(sum(each._support(directions[..., axes]) for each, axes in self._factors))

    def _nudged(self, point: Floats) -> Floats:
        return np.concatenate([each._nudged(point[axes]) for each, axes in self._factors])

    def _cuts(self, point: Floats) -> list[Floats]:
        identity = np.eye(self.dimension)
        return [
            np.append(cut[:-1] @ identity[axes], cut[-1])
            for each, axes in self._factors
            for cut in each._cuts(point[axes])
        ]

    def _conic_form(self, origin: Floats, unit: float) -> ConicForm:
        identity, forms = np.eye(self.dimension), []
        for each, axes in self._factors:
            form = each._conic_form(origin[axes], unit)
            forms.append(form.substituted(identity[axes], np.zeros(each.dimension)))
        return ConicForm.intersection(forms)

    def _mapped(self, scale: Floats, shift: Floats) -> "Product":
        images = [each._mapped(scale[axes], shift[axes]) for each, axes in self._factors]
        return Product(images, name=self.name)


class Intersection(ConvexSet):
    """The points that lie in all of the `sets`. There must be one."""

    def __init__(self, sets: Iterable[ConvexSet], *, name: str | None = None) -> None:
        self.name, self.sets = name, _checked(sets)
        self._is_exact = all(each._is_exact for each in self.sets)
        if len(dimensions := {each.dimension for each in self.sets}) > 1:
            raise InputError(f"the sets differ in dimension: {sorted(dimensions)}", ("sets",))
        lower = np.max([each.lower for each in self.sets], axis=0)
        upper = np.min([each.upper for each in self.sets], axis=0)
        sizes = [float((each.upper - each.lower).max()) for each in self.sets]
        unit = min(filter(None, sizes), default=1.0)
        try:
            center, least, most = locate_form(self._conic_form, (lower + upper) / 2, unit)
        except InputError:
            raise InputError("the intersection is empty: the sets share no point") from None
        self.upper = np.minimum(upper, most)
        self.lower = np.minimum(np.maximum(lower, least), self.upper)
        self.center = np.clip(center, self.lower, self.upper)
        if not self._is_exact:
            self.center = accepted_point(self, self._cuts)

    def __repr__(self) -> str:
        return f"Intersection({list(self.sets)}, name={self.name!r})"

    def _violation(self, points: Floats) -> Floats:
        return np.asarray(np.max([each._violation(points) for each in self.sets], axis=0))

    def _support(self, directions: Floats) -> Floats:
        parts = [each._support(directions) for each in self.sets]
        return np.asarray(np.min([super()._support(directions), *parts], axis=0))

    def _nudged(self, point: Floats) -> Floats:
        for each in self.sets:
            point = each._nudged(point)
        return point

    def _cuts(self, point: Floats) -> list[Floats]:
        return [cut for each in self.sets for cut in each._cuts(point)]

    def _conic_form(self, origin: Floats, unit: float) -> ConicForm:
        return ConicForm.intersection([each._conic_form(origin, unit) for each in self.sets])

    def _mapped(self, scale: Floats, shift: Floats) -> "Intersection":
        image = copy.copy(self)
        image.sets = tuple(each._mapped(scale, shift) for each in self.sets)
        image.center = scale * self.center + shift
        image.lower, image.upper = scale * self.lower + shift, scale * self.upper + shift
        return image


def _checked(given: Iterable[ConvexSet]) -> tuple[ConvexSet, ...]:
    sets = tuple(given) if isinstance(given, Iterable) else ()
    if not sets or not all(isinstance(each, ConvexSet) for each in sets):
        raise InputError("sets must be a list of one or more sets, such as Box or Ball", ("sets",))
    return sets
