import numpy as np
import pytest
from builders import line, ring

from mc_planner.model import InputError
from mc_planner.solver import solve, verify, verify_routes
from mc_planner.solver.methods import exact
from mc_planner.solver.methods.paper import algorithm_2
from mc_planner.solver.problem import Problem


@pytest.mark.parametrize("build", [line, ring])
@pytest.mark.parametrize("whole", [True, False])
def test_plans_are_valid_and_on_a_grid_that_fits_no_worse_than_the_papers(build, whole):
    for seed in range(25):
        random = np.random.default_rng(seed)
        count = int(random.integers(1, 6 if whole else 5))
        positions = np.sort(random.choice(12, count, replace=False)) + (not whole) * random.random(count) / 2
        periods = random.integers(2, 14, count) + (not whole) * random.random(count)
        case = build(1.2, positions / 10, periods / 30, max_speed=3)
        routes = exact.exact(Problem.of(case)).routes
        assert verify_routes(case, routes).valid, seed
        assert not whole or routes.vehicle_count <= algorithm_2(Problem.of(case)).routes.vehicle_count


def test_it_finds_what_the_greedy_algorithm_misses_and_names_its_grid():
    case = ring(8, [0, 3, 4, 6, 7], [9, 6, 2, 9, 3])
    plan = solve(case, method="exact")
    assert (plan.chargers, solve(case, method="paper").chargers) == (2, 3)
    assert "optimal on its grid of 1 s only" in plan.method


def test_the_optimum_of_a_grid_is_not_called_optimal():
    case = line(np.pi, [0, 1, np.pi], 2 * np.pi)
    plan = solve(case, method="exact")
    assert verify(case, plan).valid
    assert (plan.chargers, plan.lower_bound, plan.optimal) == (2, 1, False)


def test_too_many_sensors_are_refused():
    with pytest.raises(InputError, match="at most 12 sensors, not 13; use the method auto"):
        solve(line(13, np.arange(13), 5), method="exact")


def test_too_many_states_are_refused(monkeypatch):
    monkeypatch.setattr(exact, "MOST_MOVES", 1000)
    with pytest.raises(InputError, match=r"too large .* gave up on 4 vehicles after 1,000 moves"):
        solve(ring(15, [0, 3, 7, 9, 13], [3, 3, 3, 34, 4]), method="exact")


def test_physical_limits_are_refused():
    with pytest.raises(InputError, match="no vehicle limit but max_speed"):
        solve(line(4, [0, 4], 9, max_accel=1), method="exact")
