import pytest

from mc_planner.io import load_scenario
from mc_planner.model import InputError


class Folder:
    """Writes a scenario and its files, and reads it."""

    def __init__(self, path):
        self.path = path

    def file(self, name, content):
        (self.path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def load(
        self,
        track="{shape: line, length: 5000}",
        sensors="[{position: 0, period: 60}]",
        vehicles="{max_speed: 1}",
        more="",
    ):
        self.file("site.yaml", f"track: {track}\nsensors: {sensors}\nvehicles: {vehicles}\n{more}")
        return load_scenario(self.path / "site.yaml")

    def refusal(self, **sections):
        with pytest.raises(InputError) as caught:
            self.load(**sections)
        return str(caught.value)

    def rows(self, **sections):
        sensors = self.load(**sections).sensors
        return list(zip(sensors.ids, sensors.positions.round(3), sensors.periods.round(6), strict=True))


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
