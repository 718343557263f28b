"""The stated limits on input, set well above real use. docs/scene-format.md lists them."""

from gcsplan.errors import InputError, Key

MAX_FILE_BYTES = 64_000_000  # a scene, plan or query file
MAX_NESTING = 32
MAX_VALUES = 5_000_000  # numbers, words, lists and mappings in one file
MAX_ALIAS_VALUES = 1_000_000  # those of them that aliases repeat
MAX_DIMENSION = 200
MAX_REGIONS = 200_000  # also vertices, modes and obstacles
MAX_EDGES = 1_000_000  # also connections
MAX_OVERLAPS = 5_000_000  # pairs of regions whose boxes meet
MAX_PERIODIC_OVERLAPS = 200_000  # the same with periodic axes, once for each turn that fits
MAX_HULL_FACES = 2_000_000  # that the vertices of a polytope could have, above three dimensions
MAX_HORIZON = 10_000
MAX_MAP_PIXELS = 100_000_000
MAX_MESH_FACES = 2_000_000
MAX_MESH_BYTES = 500_000_000  # one file
MAX_TRACK_POINTS = 100_000  # of one moving obstacle
MAX_ALL_TRACK_POINTS = 2_000_000
MAX_CLOCK = 10_000_000  # seconds before or after time 0, which is 115 days
MAX_STEPS = 5_000  # of a job
MAX_KEEPS = 32  # rules of a scene, or of a step
MAX_CHOICES = 1_000  # of one any
MAX_PLACES = 20_000  # in all the steps of a job
MAX_ORDERED = 1_000  # steps in one any_order
MAX_ORDERED_PLACES = 3_000  # the choices of all those steps
MAX_ROBOTS = 5_000  # of a fleet
MAX_QUERIES = 1_000_000  # lines of a query table


def enforce(count: int, limit: int, what: str, key: Key = ()) -> None:
    """Refuse `count` of `what` (a plural, such as "regions") if that is above the limit."""
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}", key)
