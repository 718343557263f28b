"""Places and steps, as they are written in scene files and plan files."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from gcsplan import limits
from gcsplan.geometry import ConvexSet
from gcsplan.job.steps import FRAMES, AnyOf, AnyOrder, Attach, Line, Release, Step, To, Wait
from gcsplan.scene.node import Node
from gcsplan.scene.sets import SET, place_document, plain
from gcsplan.scene.values import (
    LENGTH,
    NAME,
    NUMBER,
    POSITIVE,
    VECTOR,
    Schema,
    Value,
    any_of,
    by_name,
    choice,
    either,
    given,
    has_key,
    is_list,
    left_out,
    list_of,
    mapping,
    named,
)

_CLASSES = {"to": To, "line": Line, "any_order": AnyOrder, "attach": Attach, "release": Release}
_STRAIGHT = ("tolerance", "speed")
_OWN_KEYS = {
    "to": ("approach", *_STRAIGHT),
    "line": _STRAIGHT,
    "attach": ("touch", "mass", "center_of_mass", "hold"),
    "release": ("hold",),
}
VEHICLE_KEYS = {
    "yaw": NUMBER.about("The heading there, in radians."),
    "face": VECTOR.about("The point to be turned to there."),
}
ARM_KEYS = {
    "attach": NAME.about("At rest, this obstacle leaves the world and moves with the tool."),
    "release": NAME.about("At rest, this object stays in the world, where it is."),
    "touch": list_of(NAME).about("The links that the attached object may touch."),
    "mass": LENGTH,
    "center_of_mass": VECTOR,
    "hold": by_name(NUMBER).about("The values of other joints, from here on."),
    "contact": list_of(NAME).about("Obstacles that may be touched in this step."),
}


class JobFormat:
    """How a kind of scene reads `goal` and `steps`, given its `place` and its steps' `own` keys.

    `definitions` go into the schema's `$defs`, under names that begin with `prefix`.
    """

    def __init__(self, place: Value, own: Mapping[str, Value], prefix: str = "") -> None:
        single, step = named(prefix + "place", place.read), named(prefix + "step", self._step)
        self.step = step
        choices = list_of(single, 1, limits.MAX_CHOICES).about("Whichever is best for the job.")
        self.goal = either(
            has_key("any"), mapping(lambda any: AnyOf(any), {"any": choices}), single
        )
        by = mapping(dict, {"by": VECTOR}, {"frame": choice(FRAMES)})
        self._keys = {
            "to": self.goal.about("Pass through this place."),
            "line": either(
                has_key("by"), by, either(_is_list_of_places, list_of(single, 1), self.goal)
            ).about("Go straight to this place, on through a list of them, or by an offset."),
            "any_order": list_of(either(is_list, list_of(step, 1), step), 1).about(
                "Each once, in the best order. The steps of an inner list stay together."
            ),
            "name": NAME,
            "wait": LENGTH.about("Rest there for this many seconds; 0 is a stop."),
            "approach": VECTOR.about("Arrive along a straight line from this offset."),
            "tolerance": POSITIVE.about("How far a straight move may stray from its line."),
            "speed": POSITIVE.about("The most speed of a straight move."),
            **own,
        }
        self.steps = list_of(step, 0, limits.MAX_STEPS).about("What to do, from the start on.")
        self._words = [word for word in _CLASSES if word in self._keys]
        rules = [
            {"allOf": [given(word), left_out(*(k for k in self._keys if not _suits(k, word)))]}
            for word in (*self._words, "wait")
        ]
        self.definitions: dict[str, Schema] = {
            prefix + "place": place.schema,
            prefix + "step": mapping(dict, {}, self._keys).also(any_of(*rules)).schema,
        }

    def _step(self, node: Node) -> Step | AnyOrder:
        for key in ARM_KEYS.keys() - self._keys.keys():
            if has_key(key)(node):
                raise node.error(f"{key} is for an arm, and this scene has no robot")
        found = node.fields(optional=self._keys)
        words = [word for word in self._words if word in found] or ["wait"] * ("wait" in found)
        if len(words) > 1:
            raise node.error(f"{' and '.join(words)} are given together; is a dash missing?")
        if not words:
            raise node.error(f"a step needs one of {', '.join(self._words)} and wait")
        word = words[0]
        for key, each in found.items():
            if not _suits(key, word):
                raise each.error(f"{key} does not go with {word}")
        values = {key: self._keys[key].read(each) for key, each in found.items()}
        main = values.pop(word)
        if word == "line" and has_key("by")(found[word]):
            return node.build(Line, **main, **values)
        step: Step | AnyOrder = node.build(_CLASSES.get(word, Wait), main, **values)
        return step


def _suits(key: str, word: str) -> bool:
    """Whether a step that is a `word` may have the key."""
    if word == "any_order" or key in _CLASSES:
        return key == word
    return key in _OWN_KEYS.get(word, ()) or not any(key in each for each in _OWN_KEYS.values())


def _is_list_of_places(node: Node) -> bool:
    """And not a list of numbers, which is one point."""
    if not node.is_list or not (items := node.items()):
        return False
    return items[0].is_list or items[0].is_mapping or items[0].text()[:1].isalpha()


VEHICLE_JOBS = JobFormat(SET, VEHICLE_KEYS)


def goal_document(place: Any) -> Any:
    """What `JobFormat.goal` reads back as the same."""
    if isinstance(place, AnyOf):
        return {"any": [goal_document(each) for each in place.places]}
    return place_document(place) if isinstance(place, ConvexSet) else {"pose": _of_arm(place)}


def step_document(step: Step | AnyOrder) -> dict[str, Any]:
    """What an item of `JobFormat.steps` reads back as the same."""
    if isinstance(step, AnyOrder):
        items = [[step_document(each) for each in item] for item in step.items]
        return {"any_order": [item if len(item) > 1 else item[0] for item in items]}
    main: dict[str, Any] = {}
    if isinstance(step, To):
        main["to"] = goal_document(step.place)
    elif isinstance(step, Line):
        by = {"by": plain(step.by), "frame": step.frame}
        places = [goal_document(each) for each in step.places]
        main["line"] = places[0] if len(places) == 1 else places or by
    elif isinstance(step, Attach | Release):
        main[type(step).__name__.lower()] = step.obstacle
    for field in fields(step):
        key, value = field.name, getattr(step, field.name)
        is_unset = value is None or (isinstance(value, tuple | dict) and not value)
        if not is_unset and key not in ("place", "places", "by", "frame", "obstacle"):
            main[key] = [*map(_of_arm, value)] if key == "keep" else plain(value)
    if isinstance(step, To) and step.approach is None:
        del main["tolerance"]
    return main


def _of_arm(thing: Any) -> dict[str, Any]:
    from gcsplan.scene.arm_values import arm_document

    return arm_document(thing)
