import pytest
from viewer_kit import artist_of, corner, missing, photograph

import gcsplan
from gcsplan.viewer.render.display import ViewerError


@pytest.fixture(scope="session")
def first_picture(tmp_path_factory):
    """The corner, drawn by `show`, which is also the safe way to learn that OpenGL works."""
    path = tmp_path_factory.mktemp("pictures") / "corner.png"
    try:
        gcsplan.show(corner(), output=path, size=(900, 700), layers="no-names")
    except ViewerError as error:
        missing(str(error))
    return path


@pytest.fixture
def shoot(first_picture):
    return photograph


@pytest.fixture(scope="session")
def corner_artist():
    return artist_of(corner())
