"""`gcsplan schema`."""

import json


def schema() -> None:
    """Print the JSON Schema of the scene format, for editors."""
    from gcsplan.scene.schema import scene_schema

    print(json.dumps(scene_schema(), indent=2))
