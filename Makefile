# Each sets up .venv first. ARGS go to the command, or to pytest.
# make run           the demo, in the built-in simulator
# make gazebo        the example in Gazebo, which gazebo-setup installs unless there is one
# make test-quick    the tests for everyday work
# make test          all that needs no Gazebo
# make test-gazebo   the rest
# make lint          ruff and mypy
PYTHON ?= python3
VENV ?= .venv
# The ROS wheels to use: ros (Jazzy) or ros-kilted.
ROS ?= ros
# What installs Gazebo, and what it installs.
CONDA ?= $(firstword $(foreach tool,micromamba mamba conda,$(shell command -v $(tool))) $(MAMBA_EXE) $(CONDA_EXE))
GAZEBO ?= gz-sim=10 gz-transport-python gz-msgs-python
# Tests that run at once. A ROS test waits for much of its time, so there are more than cores.
JOBS ?= $(shell echo $$(( $$(getconf _NPROCESSORS_ONLN) * 2 )))
PYTEST = $(VENV)/bin/python -m pytest --dist worksteal
FIND_GAZEBO = $(VENV)/bin/python -m mc_planner.ros.gazebo.installation

# Keep a sourced ROS, or the ROS wheels of another environment, out of this one.
unexport PYTHONPATH AMENT_PREFIX_PATH LD_LIBRARY_PATH RMW_IMPLEMENTATION ROS_DISTRO _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: run gazebo gazebo-setup test-quick test test-gazebo lint

run: $(VENV)/.has-$(ROS)
	$(VENV)/bin/mc-planner run config/ring.yaml --sim --speed 8 --duration 400 --fail mc1@115

gazebo: gazebo-setup
	$(VENV)/bin/mc-planner run config/gazebo_ring.yaml --gazebo $(ARGS)

gazebo-setup: $(VENV)/.has-$(ROS)
	@$(FIND_GAZEBO) 2>/dev/null || { \
	  if [ -z "$(CONDA)" ]; then \
	    echo "Gazebo comes from conda-forge, and none of micromamba, mamba and conda is installed." >&2; \
	    echo "Install micromamba (https://mamba.readthedocs.io), and run this again." >&2; \
	    exit 1; \
	  fi; \
	  echo "Installing Gazebo from conda-forge into $(VENV)/gazebo: about 800 MB to download"; \
	  rm -rf "$(VENV)/gazebo" && \
	  "$(CONDA)" create --yes --quiet --prefix "$(abspath $(VENV))/gazebo" \
	    --override-channels --channel conda-forge python=3.11 $(GAZEBO) >/dev/null && \
	  $(FIND_GAZEBO); }

test-quick: $(VENV)/.has-test
	$(PYTEST) -n auto -m "not (slow or ros or gazebo)" $(ARGS)

test: $(VENV)/.has-test
	$(PYTEST) -n $(JOBS) -m "not gazebo" $(ARGS)

test-gazebo: $(VENV)/.has-test gazebo-setup
	$(PYTEST) -n auto -m gazebo $(ARGS)

lint: $(VENV)/.has-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

$(VENV)/.has-test $(VENV)/.has-lint: $(VENV)/.has-$(ROS)

$(VENV)/.has-%: setup.py | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --use-pep517 --disable-pip-version-check --editable '.[$*]'
	@touch $@

# Debian and Ubuntu ship Python without the part that puts pip into a new environment.
$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and "mc_planner needs Python 3.10 or later")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || { \
	  echo "Installing python3-venv, which this Python lacks"; \
	  sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
	  $$sudo apt-get update -qq && $$sudo apt-get install -y -qq python3-venv; }
	$(PYTHON) -m venv $(VENV)
	@touch $(VENV)/COLCON_IGNORE
