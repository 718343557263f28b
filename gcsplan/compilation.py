"""Getting all compiled code ready before it is needed."""

from importlib import import_module

# What a first detour or search would otherwise import in the middle of a flight.
_MODULES = (
    "gcsplan.planning.motion.ticks",
    "gcsplan.planning.tasks.turning",
    "gcsplan.freespace.growth.bypass",
    "gcsplan.freespace.growth.decomposition",
    "scipy.spatial",
    "scipy.sparse.csgraph",
)


def compile() -> None:
    """Compile all inner loops that the cache lacks, on several cores, and load them all.

    Call it while building an image, or before take-off: no later call then waits for the compiler.
    """
    from gcsplan.kernels import load_all

    load_all()
    for name in _MODULES:
        import_module(name)
