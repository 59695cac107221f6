"""Walls by name. The figures are round and assumed, and each loss is on the damp side of usual."""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from hal.sensor import Coordinate, Permittivity, Sensor, Wall
from hal.settings import Settings

MaterialName = Literal["plasterboard", "brick", "block", "concrete", "rubble"]
Thickness = Annotated[float, Meta(gt=0, le=5)]


class Material(NamedTuple):
    thickness_m: float
    """When none is given."""
    permittivity: float
    loss_db_per_m: float
    """One way, at 1.5 GHz."""


MATERIALS: dict[str, Material] = {
    "plasterboard": Material(0.1, 1.5, 15.0),  # A stud partition, which is mostly air.
    "brick": Material(0.22, 4.5, 35.0),
    "block": Material(0.2, 3.5, 35.0),
    "concrete": Material(0.2, 6.5, 60.0),
    "rubble": Material(1.0, 4.0, 25.0),
}
UNNAMED = Material(0.22, 4.5, 30.0)
"""Stands for a wall whose material is not given."""


class NamedWall(Settings, frozen=True):
    material: MaterialName
    thickness_m: Thickness | None = None
    y_m: Coordinate | None = None
    permittivity: Permittivity | None = None

    def slab(self, sensor: Sensor) -> Wall:
        """Its near face is where the source puts it; failing that, at y = 0 or against the antennas."""
        usual = MATERIALS[self.material]
        front_m = max(y_m for _, y_m in sensor.tx_xy + sensor.rx_xy)
        y_m = sensor.wall.y_m if sensor.wall else max(front_m, 0.0)
        return Wall(
            y_m if self.y_m is None else self.y_m,
            self.thickness_m or usual.thickness_m,
            self.permittivity or usual.permittivity,
        )
