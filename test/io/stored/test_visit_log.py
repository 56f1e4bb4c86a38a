import pytest

from mc_planner import InputError
from mc_planner.io.stored.state import load_reservations, save_reservations
from mc_planner.io.stored.visit_log import append_visits, load_visits, set_aside
from mc_planner.model.records import Visit

FIRST = Visit('pump "7"\n', "mc0", 1.5, 61.5, 1.5)
SECOND = Visit("valve}", "mc1", 1797747717.511252, 1797747718.0, 900.0)


def test_a_log_cut_short_at_any_byte_keeps_its_whole_lines_and_can_be_added_to(tmp_path):
    path = tmp_path / "new" / "site.visits.jsonl"
    append_visits(path, [FIRST, SECOND])
    whole = path.read_bytes()
    for length in range(whole.index(b"\n") + 1, len(whole) - 1):
        path.write_bytes(whole[:length])
        assert load_visits(path) == [FIRST]
    append_visits(path, [SECOND])
    assert load_visits(path) == [FIRST, SECOND]


def test_a_line_that_is_no_visit_is_named(tmp_path):
    path = tmp_path / "site.visits.jsonl"
    append_visits(path, [FIRST])
    path.write_text(path.read_text() + '{"sensor": "a"}\n')
    with pytest.raises(InputError, match=r"site\.visits\.jsonl: line 2: .*vehicle"):
        load_visits(path)


def test_no_earlier_log_is_overwritten(tmp_path):
    path = tmp_path / "site.visits.jsonl"
    for visit in (FIRST, SECOND):
        append_visits(path, [visit])
        set_aside(path)
    assert [load_visits(each) for each in sorted(tmp_path.iterdir())] == [[FIRST], [SECOND]]


def test_held_ground_is_saved_in_format_1(tmp_path):
    path = tmp_path / "site.ground.json"
    assert load_reservations(path) is None
    path.write_text('{"format": 1, "time": 3.5, "ledger": "[1]"}')
    save_reservations(path, load_reservations(path))
    assert load_reservations(path) == (3.5, "[1]")
