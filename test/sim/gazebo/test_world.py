"""The written world, with no Gazebo: what is in it, and that the SDFormat parser takes it."""

import math
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from builders import line, ring, scenario, square
from shapely.geometry import LineString, MultiLineString, Point

from mc_planner.io import load_scenario
from mc_planner.io.formats.robot_model import load_robot_model
from mc_planner.kinematics.slots import slot_points
from mc_planner.model import Dock, InputError, Track
from mc_planner.model.tuning import Tuning
from mc_planner.sim.gazebo import bridge_yaml, check_fleet, world_sdf
from mc_planner.sim.gazebo.robot import LARGEST_DIAMETER
from mc_planner.sim.gazebo.site import MOST_POSTS, MOST_STRIPES, lamp_colour, lamp_names
from mc_planner.sim.start import start_poses
from mc_planner.solver import solve

CART = Path(__file__).resolve().parents[2] / "gazebo" / "cart.sdf"
DOCKS = load_scenario(Path(__file__).resolve().parents[3] / "config" / "gazebo_docks.yaml")
PHYSICAL = {"max_accel": 0.5, "max_turn_rate": 1.5, "spacing": 1.0}
CROSSING = Track.through([[0, 0], [9, 9], [9, 0], [0, 9]])
HAIRPIN = Track.through([[0, 0], [9, 0], [9, 0.3], [0, 0.3]])
PAIR = {"a": (0.0, 0.0, 0.0), "b": (3.0, 0.0, 1.0)}
AWKWARD = [
    "a::b",
    "__root__",
    "</visual>",
    "<%= 6 * 7 %>",
    'it\'s "&"',
    "bell\a\0",
    "pompe é 水",
    "\ud800",
    "50%",
]


def with_ids(ids):
    site = line(len(ids), np.arange(len(ids)), 60, **PHYSICAL)
    return replace(site, sensors=replace(site.sensors, ids=ids))


def wiggle(count):
    x = np.linspace(0, 20_000, count)
    return Track.through(np.column_stack([x, 40 * np.sin(x / 25)]))


def parsed(site, starts=PAIR, **options):
    return ElementTree.fromstring(world_sdf(site, starts, **options)).find("world")


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def visuals(world, kind):
    return [each for each in world.iter("visual") if each.get("name").startswith(f"{kind} ")]


def system(model, name):
    (plugin,) = model.findall(f"plugin[@name='gz::sim::systems::{name}']")
    return plugin


@pytest.fixture(scope="module")
def complaints(tmp_path_factory):
    """Call it with a world's text, for all that the SDFormat parser has to say against it."""
    for tool in filter(shutil.which, ("ign", "gz")):
        if not subprocess.run([tool, "sdf", "--versions"], capture_output=True).returncode:
            break
    else:
        verdict = pytest.fail if os.environ.get("CI") else pytest.skip
        verdict("no SDFormat parser: apt install libsdformat-dev ignition-tools")
    path = tmp_path_factory.mktemp("sdf") / "world.sdf"

    def check(text):
        path.write_text(text, encoding="ascii")
        result = subprocess.run([tool, "sdf", "-k", path], capture_output=True, text=True)
        lines = (result.stdout + result.stderr).splitlines()
        said = [line for line in lines if line != "Valid." and "backtrace" not in line]
        return said if "Valid." in lines else [*said, "not valid"]

    return check


@pytest.mark.slow
@pytest.mark.parametrize(
    ("site", "options"),
    [
        (scenario(square(10), [0, 15], 60, **PHYSICAL), {}),
        (ring(10, [1, 1], 60), {}),
        (scenario(Track.through([[0, 0], [9, 9]], origin=(151.2, -33.9)), [1], 60), {"speed": 2.5}),
        (with_ids(AWKWARD), {}),
        (line(10, [1], 60), {"model": load_robot_model(CART)}),
        (DOCKS, {"docks": [Dock(id="a::b <c>", position=4, power=1, slots=3)]}),
    ],
    ids=["physical", "ideal", "geographic", "awkward ids", "own model", "docks"],
)
def test_the_sdformat_parser_takes_the_world_without_a_warning(complaints, site, options):
    starts = {**PAIR, "ground": (6.0, 0.0, 0.0), "sun": (9.0, 0.0, 0.0)}
    assert complaints(world_sdf(site, starts, **options)) == []


@pytest.mark.parametrize(
    ("old", "new"), [("<child>left_wheel", "<child>nothing"), ("<mass>", "<mass>-"), ('name="b"', 'name="a"')]
)
def test_the_parser_would_notice_a_fault(complaints, old, new):
    assert complaints(world_sdf(line(10, [1], 60), PAIR).replace(old, new))


def test_ids_stay_text_and_can_be_read_back():
    text = world_sdf(with_ids(AWKWARD), PAIR)
    names = [post.get("name") for post in visuals(ElementTree.fromstring(text), "post")]
    assert [unquote(name.split(" ", 2)[2], errors="surrogatepass") for name in names] == AWKWARD
    assert not set("".join(names)) & set("<>&'\":")
    assert text.isascii()
    assert "<%" not in text, "`gz sim` runs the file as a Ruby template"


def test_every_vehicle_is_inline_at_its_start_spares_too():
    site = ring(60, [0, 20, 40], 45, names=("x", "y", "z", "w"), **PHYSICAL)
    plan = solve(site, work=0, time_limit=None)
    starts = start_poses(site, plan)
    world = parsed(site, starts)
    assert plan.chargers < len(starts) == 4
    for name, (x, y, yaw) in starts.items():
        assert numbers(world, f"model[@name='{name}']/pose") == pytest.approx([x, y, 0, 0, 0, yaw])
    assert not [*world.iter("include"), *world.iter("uri")]


def test_each_slot_has_a_pad_where_the_follower_parks_and_no_post_in_the_way():
    crowded = replace(DOCKS, sensors=replace(DOCKS.sensors, positions=[3, 3.5, 4.5, 5]))
    world = parsed(crowded, {"spare": (4.0, -1.5, 0.0)})
    slots = slot_points(crowded, crowded.docks[0], Tuning())
    np.testing.assert_allclose([numbers(pad, "pose")[:2] for pad in visuals(world, "pad")], slots)
    runs = MultiLineString([[(4, 0), slot] for slot in slots])
    assert (
        min(runs.distance(Point(numbers(post, "pose")[:2])) for post in visuals(world, "post"))
        > LARGEST_DIAMETER
    )
    assert world.find("model[@name='site-docks']//collision") is None


def test_the_docks_that_the_planner_placed_are_drawn():
    placed = [Dock(id="far", position=17, power=100)]
    assert [pad.get("name") for pad in visuals(parsed(DOCKS, docks=placed), "pad")] == ["pad 0.0 far"]


def test_a_site_in_degrees_carries_its_origin():
    place = parsed(scenario(Track.through([[0, 0], [9, 9]], origin=(151.2123456, -33.9)), [1], 60))
    tags = ("longitude_deg", "latitude_deg", "world_frame_orientation")
    assert [place.findtext(f"spherical_coordinates/{tag}") for tag in tags] == ["151.2123456", "-33.9", "ENU"]
    assert parsed(line(10, [1], 60)).find("spherical_coordinates") is None


def test_posts_keep_clear_of_every_leg_and_of_the_way_in_from_a_bay():
    comb = Track.through([[0, 0], [6, 0], [6, 0.9], [0, 0.9], [0, 1.8], [6, 1.8]])
    site = scenario(comb, np.linspace(0, comb.length, 41), 60, reach=0.45)
    world = parsed(site, {"spare": (3.0, -1.5, 0.0)})
    ways = MultiLineString([comb.points.tolist(), [(3, -1.5), (3, 0)]])
    rows = zip(comb.xy(site.sensors.positions), visuals(world, "post"), visuals(world, "reach"), strict=True)
    for spot, post, disc in rows:
        place = numbers(post, "pose")[:2]
        assert ways.distance(Point(place)) > LARGEST_DIAMETER / 2 + 0.05 + 0.2
        assert math.dist(place, spot) < 3
        assert numbers(disc, "pose")[:2] == pytest.approx(spot)
        assert numbers(disc, "geometry/cylinder/radius") == [0.45]


@pytest.mark.parametrize("track", [square(10), Track.circle(100), Track.circle(0.01)])
def test_the_stripes_cover_the_track(track):
    stripes = []
    for stripe in visuals(parsed(scenario(track, [0], 60)), "stripe"):
        (x, y, *_, yaw), length = numbers(stripe, "pose"), numbers(stripe, "geometry/box/size")[0]
        half = np.array([math.cos(yaw), math.sin(yaw)]) * length / 2
        stripes.append(np.add((x, y), [-half, half]))
    assert MultiLineString(stripes).hausdorff_distance(LineString(track.points)) < 0.03


def test_a_huge_site_stays_light_and_says_what_is_left_out(caplog):
    track = wiggle(30_000)
    site = scenario(track, np.linspace(0, track.length, 20_000), 1e6, **PHYSICAL)
    text = world_sdf(site, PAIR)
    world = ElementTree.fromstring(text)
    assert len(text) < 1e6
    assert len(visuals(world, "post")) == MOST_POSTS
    assert len(visuals(world, "stripe")) <= MOST_STRIPES
    assert "of the 20,000 sensors get a post" in caplog.text
    assert "the track is drawn to within" in caplog.text
    slab = world.find(".//collision[@name='slab']")
    centre, size = np.array(numbers(slab, "pose")[:2]), np.array(numbers(slab, "geometry/box/size")[:2])
    assert (abs(track.points - centre) < size / 2 - Tuning().max_offset).all()


@pytest.mark.parametrize(
    ("limits", "expected"),
    [({**PHYSICAL, "max_speed": 2}, (2, 0.5, 1.5)), ({}, (1, 10, 10)), ({"max_speed": 9}, (9, 20, 10))],
)
def test_each_limit_holds_both_ways_and_acceleration_is_always_limited(limits, expected):
    drive = system(parsed(line(10, [1], 60, **limits)).find("model[@name='a']"), "DiffDrive")
    quantities = ("linear_velocity", "linear_acceleration", "angular_velocity", "angular_acceleration")
    tops = [numbers(drive, f"max_{quantity}")[0] for quantity in quantities]
    assert tops[:3] == list(expected)
    assert 0 < tops[3] < math.inf
    assert [numbers(drive, f"min_{quantity}")[0] for quantity in quantities] == [-top for top in tops]


@pytest.mark.parametrize(("spacing", "diameter"), [(0, 0.6), (0.15, 0.1), (0.5, 0.25), (30, 0.6)])
def test_the_size_follows_spacing(spacing, diameter):
    hull = parsed(line(100, [1], 60, spacing=spacing)).find(".//collision[@name='hull']")
    assert numbers(hull, "geometry/cylinder/radius") == [diameter / 2]
    assert diameter < Tuning().lane


@pytest.mark.parametrize(
    ("spacing", "collisions", "solid"), [(1, True, True), (1, False, False), (0, True, False)]
)
def test_vehicles_that_may_pass_share_no_collision_bit(spacing, collisions, solid):
    world = parsed(line(10, [1], 60, spacing=spacing), collisions=collisions)
    floor, first, second = (
        {int(each.findtext("surface/contact/collide_bitmask", "255")) for each in model.iter("collision")}
        for model in (world.find(f"model[@name='{name}']") for name in ("site-ground", "a", "b"))
    )
    assert all(mask & min(floor) for mask in first | second)
    assert any(one & other for one in first for other in second) == solid


@pytest.mark.parametrize("model", [None, load_robot_model(CART)], ids=["built in", "own"])
def test_the_bridge_carries_the_true_pose_and_wheel_odometry_is_kept_apart(model):
    world = parsed(line(10, [1], 60), model=model)
    bridged = {row["ros_topic_name"]: row["gz_topic_name"] for row in yaml.safe_load(bridge_yaml(PAIR))}
    assert bridged["/clock"] == f"/world/{world.get('name')}/clock"
    for name in PAIR:
        vehicle = world.find(f"model[@name='{name}']")
        drive, truth = system(vehicle, "DiffDrive"), system(vehicle, "OdometryPublisher")
        assert [topic.text for topic in drive.findall("topic")] == [bridged[f"{name}/cmd_vel"]]
        assert truth.findtext("odom_topic") == bridged[f"{name}/odom"]
        assert drive.findtext("odom_topic") not in bridged.values()
        assert (truth.findtext("odom_frame"), drive.findtext("frame_id")) == ("map", f"{name}/odom")
    assert numbers(world, "model[@name='b']/pose") == [3, 0, 0 if model is None else 0.1, 0, 0, 1]


def test_the_clock_ticks_a_hundred_times_a_second():
    physics = parsed(line(10, [1], 60), speed=3.0).find("physics")
    assert (numbers(physics, "max_step_size"), numbers(physics, "real_time_factor")) == ([0.01], [3])


@pytest.mark.parametrize(
    ("track", "limits", "warning"),
    [
        (square(10), PHYSICAL, ""),
        (Track.circle(50), {"max_accel": 1, "spacing": 1}, ""),
        (square(10), {"max_turn_rate": 1}, "set max_accel"),
        (square(10), {"max_accel": 1}, "set max_turn_rate"),
        (CROSSING, PHYSICAL, ""),
        (CROSSING, {**PHYSICAL, "clearance": 0.0}, "can hit each other"),
        (HAIRPIN, {**PHYSICAL, "clearance": 0.2}, ""),
        (HAIRPIN, {**PHYSICAL, "clearance": 0.0}, "can hit each other"),
        (Track.line(10), {**PHYSICAL, "clearance": 0.0}, ""),
        (Track.line(10), {**PHYSICAL, "spacing": 0.05}, "can hit each other"),
    ],
)
def test_it_warns_where_a_physical_robot_cannot_do_as_planned(caplog, track, limits, warning):
    world_sdf(scenario(track, [1], 60, **limits), PAIR)
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)


@pytest.mark.parametrize(("names", "cause"), [(["world"], "keeps the name"), (["v"] * 201, "at most 200")])
def test_a_fleet_that_no_world_can_hold_is_refused(names, cause):
    with pytest.raises(InputError, match=cause):
        check_fleet(names)


@pytest.mark.parametrize("side", [2, 10, 40, 50, 5000])
def test_the_first_view_has_every_robot_of_a_small_site_and_follows_one_on_a_large_site(side):
    corners = np.array([[0, 0], [side, 0], [side, side], [0, side]]) + np.array([700, -300])
    starts = {f"v{index}": (x, y, 0.0) for index, (x, y) in enumerate(corners.tolist())}
    gui = parsed(scenario(Track.through(corners, ring=True), [1], 60), starts).find("gui")
    *camera, _roll, pitch, yaw = numbers(gui, "plugin[@filename='MinimalScene']/camera_pose")
    ahead = np.array([math.cos(yaw) * math.cos(pitch), math.sin(yaw) * math.cos(pitch), -math.sin(pitch)])
    sights = np.column_stack([corners, np.zeros(4)]) - camera
    distances = np.linalg.norm(sights, axis=1)
    in_view = (sights @ ahead > math.cos(math.radians(45)) * distances) & (distances < 80)
    followed = gui.findtext("plugin[@filename='CameraTracking']/follow_target")
    assert (in_view.all(), followed) == ((True, None) if side <= 40 else (False, "v0"))
    assert in_view[0]


def test_each_sensor_has_a_lamp_whose_colour_no_vehicle_has():
    site = with_ids(AWKWARD)
    world = parsed(site, {f"v{index}": (index, 3.0, 0.0) for index in range(12)})
    assert list(lamp_names(site.sensors).values()) == [each.get("name") for each in visuals(world, "lamp")]
    lamps = [lamp_colour(share) for share in (0.1, 0.6, 0.9, 1.01)]
    flags = [numbers(each, "material/diffuse")[:3] for each in world.iterfind(".//visual[@name='flag']")]
    assert len(set(lamps)) == 4 and len(set(map(tuple, flags))) == 12
    assert min(math.dist(lamp, flag) for lamp in lamps for flag in flags) > 0.4
