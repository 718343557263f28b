"""The scene and its file format: model, reading, writing and schema."""
