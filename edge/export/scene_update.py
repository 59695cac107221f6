"""The part of the message `foxglove.SceneUpdate` that Wallsight writes. Field names are the viewers'."""

import msgspec
from msgspec import Struct

from edge.export.viewer_schema import viewer_schema

SCHEMA_NAME = "foxglove.SceneUpdate"

_Unused = tuple[dict[str, int], ...]


class Time(Struct, frozen=True):
    sec: int = 0
    nsec: int = 0


class Vector(Struct, frozen=True):
    x: float = 0
    y: float = 0
    z: float = 0


class Turn(Vector, frozen=True):
    w: float = 1


class Pose(Struct, frozen=True):
    position: Vector = Vector()
    orientation: Turn = Turn()


class Colour(Struct, frozen=True):
    r: float
    g: float
    b: float
    a: float = 1


class Solid(Struct, frozen=True):
    pose: Pose
    size: Vector
    color: Colour


class Line(Struct, frozen=True):
    points: list[Vector]
    color: Colour
    thickness: float = 0.04
    type: int = 0
    """A strip: each point is joined to the next."""
    pose: Pose = Pose()
    scale_invariant: bool = False
    colors: tuple[Colour, ...] = ()
    indices: tuple[int, ...] = ()


class Text(Struct, frozen=True):
    pose: Pose
    text: str
    color: Colour
    font_size: float = 14
    billboard: bool = True
    scale_invariant: bool = True


class Entity(Struct):
    """Replaces the last one with its id, and stays until it is replaced."""

    id: str
    timestamp: Time
    frame_id: str = "rig"
    lifetime: Time = Time()
    frame_locked: bool = True
    cubes: list[Solid] = []
    spheres: list[Solid] = []
    lines: list[Line] = []
    texts: list[Text] = []
    metadata: _Unused = ()
    arrows: _Unused = ()
    cylinders: _Unused = ()
    triangles: _Unused = ()
    models: _Unused = ()


class SceneUpdate(Struct):
    entities: list[Entity]
    deletions: _Unused = ()


def scene_schema() -> bytes:
    return viewer_schema(msgspec.json.schema(SceneUpdate))
