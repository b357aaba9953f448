import numpy as np

from hfcast.hierarchy.summing import build_hierarchy, series_key


def test_a_tree_lists_its_levels_from_the_total_down():
    hierarchy = build_hierarchy([["division", "state"]], [("E", "NY"), ("W", "CA"), ("W", "OR")])
    assert hierarchy.names == ["Total", "E", "W", "E/NY", "W/CA", "W/OR"]
    assert list(hierarchy.levels) == ["total", "division", "state"]
    expected = [[1, 1, 1], [1, 0, 0], [0, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    np.testing.assert_array_equal(hierarchy.summing.toarray(), expected)
    assert not (hierarchy.constraints @ hierarchy.summing).toarray().any()


def test_crossed_keys_give_every_pair_of_depths():
    leaves = [(s, z, p) for s, z in [("A", "1"), ("A", "2"), ("B", "3")] for p in ("Hol", "Bus")]
    hierarchy = build_hierarchy([["state", "zone"], ["purpose"]], sorted(leaves))
    assert list(hierarchy.levels) == [
        "total",
        "state",
        "zone",
        "purpose",
        "state*purpose",
        "zone*purpose",
    ]
    assert {"A", "A/1", "*/*/Hol", "A/*/Hol", "A/1/Hol"} <= set(hierarchy.names)
    assert hierarchy.leaf_counts[hierarchy.positions["A/*/Hol"]] == 2
    assert hierarchy.size == 1 + 2 + 3 + 2 + 4 + 6


def test_awkward_keys_stay_distinct_and_can_be_read_back():
    leaves = [
        ("Total", "Total"),
        ("a/b", "c"),
        ("a", "b/c"),
        ("*", "*"),
        ("x\\", "007"),
        ("x\\", "7"),
        ("NY", "NY"),
    ]
    hierarchy = build_hierarchy([["state", "city"]], sorted(leaves))
    assert len(set(hierarchy.names)) == hierarchy.size
    assert {"\\Total", "Total/Total", "a\\/b/c", "a/b\\/c", "\\*/\\*", "x\\\\/007"} <= set(
        hierarchy.names
    )
    for name, key in zip(hierarchy.names, hierarchy.keys, strict=True):
        assert series_key(name) == tuple(part for part in key if part is not None)


def test_a_key_column_cannot_take_a_reserved_level_name():
    hierarchy = build_hierarchy([["all", "total"]], [("a", "b")])
    assert list(hierarchy.levels) == ["total", "all (key)", "total (key)"]
