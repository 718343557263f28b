"""The newest version of the scene format."""

SCENE_VERSION = 1
