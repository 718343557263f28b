"""A job's steps, checked against their scene: named, and with places that are sets or poses."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gcsplan import limits
from gcsplan.errors import InputError, Key, suggestion
from gcsplan.job.steps import (
    AnyOf,
    AnyOrder,
    Attach,
    Done,
    Job,
    Line,
    Release,
    Step,
    To,
    checked_list,
    choices_of,
    single_steps,
)

_LEAST_ARM_TOLERANCE = 1e-6  # metres; the legs of a line shrink with its square root
_ARM_KEYS = ("contact", "keep")
_SHAPE = "a step is a gcsplan.To, Line, AnyOrder, Wait, Attach or Release"


def checked_goal(scene: Any, given: Any) -> Any:
    """A Scene's goal: one place, or an AnyOf."""
    with _under(("goal",)):
        return _place(scene, given, "goal")


def checked_steps(
    scene: Any,
    given: Any,
    obstacles: Sequence[Any] = (),
    attached: Sequence[Any] | None = None,
    done: Sequence[Done] = (),
) -> Job:
    """The steps of a Scene, or of a query that adds `obstacles`, replaces what is `attached`, or
    carries on after steps that are `done`. Raises InputError, which names the step."""
    given, checker = checked_list(given, "steps"), _Checker(scene)
    job = tuple(checker.checked(each, str(k), ("steps", k)) for k, each in enumerate(given))
    if scene.robot is not None:
        world = [*(scene.world.obstacles if scene.world else ()), *obstacles]
        carried = scene.robot.attached if attached is None else attached
        hands = _Hands(world, [each.obstacle.name for each in carried])
        hands.follow([each.step for each in done], {})
        hands.follow(job, checker.keys)
    return job


def warn_of_weightless(scene: Any, job: Job, attached: Sequence[Any] | None = None) -> None:
    """Of each object that is picked up under `max_effort`, and never given a mass."""
    if scene.robot is None or scene.trajectory is None or scene.trajectory.max_effort is None:
        return
    carried = scene.robot.attached if attached is None else attached
    attaching = [each for each in single_steps(job) if isinstance(each, Attach)]
    known = {each.obstacle for each in attaching if each.mass is not None}
    known |= {each.obstacle.name for each in carried}
    for step in attaching:
        if step.obstacle not in known:
            known.add(step.obstacle)
            warnings.warn(
                f"step {step.name!r} gives {step.obstacle!r} no mass, so max_effort takes it to "
                "weigh nothing; give its mass, which may be 0",
                stacklevel=2,
            )


@contextlib.contextmanager
def _under(key: Key, step: str | None = None) -> Iterator[None]:
    """Errors inside are moved under this key, unless they are there already."""
    try:
        yield
    except InputError as error:
        below = error.key[len(key) :] if error.key[: len(key)] == key else error.key
        item = error.item if step is None else f"step {step!r}"
        raise InputError(error.cause, (*key, *below), item) from None


def _place(scene: Any, given: Any, word: str) -> Any:
    """The place, with errors that call it `word` and have their keys below it."""
    if isinstance(given, Mapping) and given.keys() == {"any"}:
        given = AnyOf(given["any"])
    if isinstance(given, AnyOf):
        places = []
        for index, each in enumerate(given.places):
            with _under(("any", index)):
                places.append(_place(scene, each, word))
        return AnyOf(places)
    try:
        return scene._file_kind.place(scene, given, "goal")
    except InputError as error:
        cause = word + error.cause[4:] if error.cause.startswith("goal ") else error.cause
        raise InputError(cause, error.key[1:]) from None


class _Checker:
    """`keys` says where the step of each name is written."""

    def __init__(self, scene: Any) -> None:
        self._scene, self._places = scene, 0
        self.keys: dict[str | None, Key] = {}

    def checked(self, given: Any, label: str, key: Key) -> Step | AnyOrder:
        if isinstance(given, AnyOrder):
            return self._group(given, label, key)
        if not isinstance(given, Step) or type(given) is Step:
            raise InputError(f"{_SHAPE}, not a {type(given).__name__}", key, f"step {label!r}")
        name = label if given.name is None else given.name
        with _under(key, name):
            if self.keys.setdefault(name, key) != key:
                raise InputError(
                    f"another step is named {name!r} too; names must differ", ("name",)
                )
            limits.enforce(len(self.keys), limits.MAX_STEPS, "steps")
            (self._for_arm if self._scene.robot else self._for_vehicle)(given)
            return replace(given, name=name, **self._places_of(given))

    def _group(self, given: AnyOrder, label: str, key: Key) -> AnyOrder:
        limits.enforce(len(key) // 2, limits.MAX_NESTING, "levels of any_order", key)
        items = []
        for k, item in enumerate(given.items):
            if isinstance(item[0], AnyOrder) and isinstance(item[-1], AnyOrder):
                cause = "an any_order within another needs a step before or after it in its list"
                raise InputError(cause, (*key, "any_order", k), f"step '{label}.{k}'")
            numbers = [(k,)] if len(item) == 1 else [(k, j) for j in range(len(item))]
            items.append(
                [
                    self.checked(each, ".".join(map(str, (label, *at))), (*key, "any_order", *at))
                    for each, at in zip(item, numbers, strict=True)
                ]
            )
        group = AnyOrder(items)
        limits.enforce(len([*single_steps([group])]), limits.MAX_ORDERED, "steps to order", key)
        return group

    def _places_of(self, step: Step) -> dict[str, Any]:
        if isinstance(step, To):
            return {"place": self._counted(step.place, ("to",))}
        if not isinstance(step, Line):
            return {}
        keys = [("line", k)[: 1 + (len(step.places) > 1)] for k in range(len(step.places))]
        return {"places": tuple(map(self._counted, step.places, keys))}

    def _counted(self, given: Any, key: Key) -> Any:
        with _under(key):
            place = _place(self._scene, given, "the place")
        self._places += len(choices_of(place))
        limits.enforce(self._places, limits.MAX_PLACES, "places in all steps")
        return place

    def _for_vehicle(self, step: Step) -> None:
        word = type(step).__name__.lower()
        keys = [word] * isinstance(step, Attach | Release) + [k for k in _ARM_KEYS if vars(step)[k]]
        for key in keys + ["frame"] * (isinstance(step, Line) and step.frame != "world"):
            raise InputError(f"{key} is for an arm, and this scene has no robot", (key,))
        dimension = self._scene.dimension
        _check_sizes(step, ("approach", "by"), (dimension,))
        _check_sizes(step, ("face",), (2, dimension))
        if (step.yaw is not None or step.face is not None) and dimension not in (2, 3):
            raise InputError(f"a heading needs two or three axes, not {dimension}")

    def _for_arm(self, step: Step) -> None:
        from gcsplan.robot.keep import check_keep

        robot = self._scene.robot
        if step.yaw is not None or step.face is not None:
            raise InputError("yaw and face are for a vehicle; an arm's step takes a pose")
        _check_sizes(step, ("approach", "by", "center_of_mass"), (3,))
        is_straight = isinstance(step, Line) or getattr(step, "approach", None) is not None
        if robot.tool is None and (is_straight or isinstance(step, Attach)):
            raise InputError("this step is about the tool; name its link as the robot's tool")
        if is_straight and vars(step)["tolerance"] < _LEAST_ARM_TOLERANCE:
            cause = f"an arm's tolerance must be at least {_LEAST_ARM_TOLERANCE:g}"
            raise InputError(cause, ("tolerance",))
        if hold := getattr(step, "hold", None):
            robot._with(hold=robot.hold | hold)
        limits.enforce(len(step.keep), limits.MAX_KEEPS, "keeps", ("keep",))
        for index, keep in enumerate(step.keep):
            check_keep(robot, keep, ("keep", index))


def _check_sizes(step: Step, keys: Sequence[str], sizes: Sequence[int]) -> None:
    for key in keys:
        if (vector := getattr(step, key, None)) is not None and np.size(vector) not in sizes:
            where = ("line", key) if key == "by" else (key,)
            raise InputError(f"{key} has {np.size(vector)} numbers, but needs {sizes[-1]}", where)


class _Hands:
    """Follows what an arm holds through a job, as far as that is the same in every order."""

    def __init__(self, lying: Sequence[Any], held: Sequence[str | None]) -> None:
        self._pieces: dict[str, list[Any]] = {}
        for obstacle in filter(lambda each: each.name, lying):
            self._pieces.setdefault(obstacle.name, []).append(obstacle)
        self._counts = {name: len(pieces) for name, pieces in self._pieces.items()}
        self._counts |= dict.fromkeys(filter(None, held), 1)
        self._may_be_held = set(filter(None, held))
        self._may_lie = set(self._counts) - self._may_be_held

    def follow(self, job: Iterable[Step | AnyOrder], keys: Mapping[str | None, Key]) -> None:
        for each in job:
            if isinstance(each, AnyOrder):
                self._follow_group(each, lambda item: self.follow(item, keys))
            else:
                with _under(keys.get(each.name, ()), each.name):
                    self._do(each)

    def _follow_group(self, group: AnyOrder, follow: Callable[[Job], None]) -> None:
        """An object that several items handle may be in either state when one of them begins."""
        handled = [
            {each.obstacle for each in single_steps(item) if isinstance(each, Attach | Release)}
            for item in group.items
        ]
        shared = {name for name in set().union(*handled) if sum(name in s for s in handled) > 1}
        for item in (*group.items, ()):
            self._may_be_held |= shared
            self._may_lie |= shared
            follow(item)

    def _do(self, step: Step) -> None:
        for name in step.contact:
            self._require(name, "contact")
        if not isinstance(step, Attach | Release):
            return
        name, key = step.obstacle, type(step).__name__.lower()
        self._require(name, key)
        before, after = (self._may_lie, self._may_be_held)[:: 1 if key == "attach" else -1]
        if name not in before:
            state = "held already" if key == "attach" else "not held"
            raise InputError(f"{name!r} is {state} at this step", (key,))
        before.remove(name)
        after.add(name)

    def _require(self, name: str, key: str) -> None:
        from gcsplan.freespace.obstacles.namesakes import are_one_object

        if name not in self._counts:
            advice = suggestion(name, self._counts) if self._counts else "none has a name"
            raise InputError(f"no obstacle is named {name!r}; {advice}", (key,))
        if self._counts[name] > 1 and not are_one_object(self._pieces[name]):
            cause = f"{self._counts[name]} obstacles are named {name!r}; give each its own name"
            raise InputError(cause, (key,))
