# make run    set up .venv and run the demo
# make test   set up .venv and run the tests
# make lint   ruff and mypy
PYTHON ?= python3
VENV ?= .venv
# The ROS wheels to use: ros (Jazzy) or ros-kilted.
ROS ?= ros

# Keep a sourced ROS, or the ROS wheels of another environment, out of this one.
unexport PYTHONPATH AMENT_PREFIX_PATH LD_LIBRARY_PATH RMW_IMPLEMENTATION ROS_DISTRO _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: run test lint

run: $(VENV)/.has-$(ROS)
	$(VENV)/bin/mc-planner run config/ring.yaml --sim --speed 8 --duration 400 --fail mc1@115

test: $(VENV)/.has-test
	$(VENV)/bin/python -m pytest $(ARGS)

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
