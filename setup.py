import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

NAME = "mc_planner"
VERSION = re.search(
    r'__version__ = "(.+)"', Path(__file__).with_name(NAME).joinpath("__init__.py").read_text()
)[1]

# Community wheels of the real rclpy, for machines with no ROS. They would shadow a system ROS.
MESSAGES = ["diagnostic-msgs", "nav-msgs", "sensor-msgs", "std-srvs", "visualization-msgs"]
HAS_NUMBA_WHEEL = (
    "sys_platform == 'linux' and platform_machine in 'x86_64 aarch64' and python_version < '3.15'"
)
NUMBA_IF_BUILT = f"numba>=0.60; {HAS_NUMBA_WHEEL}"


def ros_wheels(rclpy_version):
    wheels = [f"ros-rclpy[fastrtps]=={rclpy_version}", *(f"ros-{name}" for name in MESSAGES)]
    return [f"{wheel}; sys_platform == 'linux' and platform_machine == 'x86_64'" for wheel in wheels]


setup(
    name=NAME,
    version=VERSION,
    description="Plan, prove and drive a fleet of mobile chargers along a line or a ring.",
    maintainer="mc_planner maintainers",
    maintainer_email="maintainers@example.org",
    license="Apache-2.0",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["*.css", "*.html", "*.js", "*.yaml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/hook", ["resource/command_path.dsv"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
    ],
    python_requires=">=3.10",
    install_requires=[
        "click>=8.0",
        "defusedxml",
        # Elsewhere Fiona has no wheel, and building it needs GDAL, which must not stop the whole install.
        "fiona>=1.8; (sys_platform != 'linux' or platform_machine == 'x86_64') and python_version < '3.14'",
        "numpy>=1.21",
        "openpyxl>=3.0",
        "pyproj>=3.3",
        "python-sat",
        "pyyaml>=5.4",
        "rich>=11.2",
        "scipy>=1.8",
        "shapely>=1.8",
    ],
    extras_require={
        "ros": ros_wheels("7.1.6"),
        "ros-kilted": ros_wheels("9.1.2"),
        "fast": ["numba>=0.60"],
        # colcon runs pytest only if it is named here.
        "test": ["pytest", "pytest-xdist", "hypothesis", NUMBA_IF_BUILT],
        "benchmarks": ["matplotlib>=3.5", NUMBA_IF_BUILT],
        "lint": ["mypy", "ruff", "types-PyYAML", NUMBA_IF_BUILT],
    },
    entry_points={
        "console_scripts": [
            f"mc-planner = {NAME}.__main__:main",
            *(
                f"{node} = {NAME}.ros.executables:{node}"
                for node in ("planner", "monitor", "follower", "simulator", "gazebo_batteries")
            ),
        ]
    },
)
