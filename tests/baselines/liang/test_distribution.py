import pytest
from support.liang import problem, solve

TOY_TRIPS = [(0, 0, 2, 1, 4), (0, 0, 3, 1, 4), (0, 1, 2, 1, 1), (0, 1, 3, 1, 2)]
# Bikes at the two origins, then free docks at the two destinations: I-I, I-S and S-I.
CASES = [([4, 3], [4, 2]), ([4, 3], [5, 6]), ([8, 3], [4, 2])]
# Table 4. Where it gives only a sum, that is the one number.
TABLE_4 = {
    "none": ([4, 3, 4, 2], [4, 3, 5, 6], [8, 3, 4, 2]),
    "td1": ([4, 3, 3, 2], [4, 3, 3, 4], [8, 3, 4, 2]),
    "td2": ([4, 22 / 15, 4, 2], [4, 3, 5, 6], [68 / 15, 22 / 15, 4, 2]),
    "td6": ([6, 4, 2], [4, 3, 7], [6, 4, 2]),
    "td1+td2": ([8 / 3, 1, 5 / 3, 2], [4, 3 / 2, 5 / 2, 3], [8 / 3, 1, 5 / 3, 2]),
    "td1+td6": ([4, 0, 2, 2], [4, 3, 3, 4], [4, 0, 2, 2]),
    "td2+td6": ([4, 4 / 3, 10 / 3, 2], [4, 2, 0, 6], [68 / 15, 22 / 15, 4, 2]),
    "td3": ([4, 3, 3, 2], [4, 3, 3, 4], [8, 3, 4, 2]),
    "td4": ([4, 22 / 15, 4, 2], [4, 3, 5, 6], [68 / 15, 22 / 15, 4, 2]),
    "td3+td4": ([4, 22 / 15, 3, 2], [4, 3, 3, 4], [68 / 15, 22 / 15, 4, 2]),
    "td3+td6": ([4, 1, 3, 2], [4, 3, 3, 4], [6, 4, 2]),
    "td1+td4": ([4, 22 / 15, 112 / 45, 2], [4, 3, 3, 4], [68 / 15, 22 / 15, 124 / 45, 2]),
    "td2+td3": ([56 / 15, 19 / 15, 3, 2], [4, 29 / 15, 3, 4], [68 / 15, 22 / 15, 4, 2]),
}


def toy(bikes, free_docks):
    return problem([*bikes, *free_docks], [*bikes, 0, 0], TOY_TRIPS, periods=2)


@pytest.mark.parametrize("rules", TABLE_4)
def test_table_4(rules):
    """Each printed solution serves as many trips as our optimum; several are not unique."""
    for case, printed in zip(CASES, TABLE_4[rules], strict=True):
        assert 22 - solve(toy(*case), distribution=rules).objective == pytest.approx(sum(printed))


def test_td5_balances_the_day_and_td6_each_period():
    """A ride of two periods has its return on the same day, but not in the next period."""
    case = problem([3, 9], [3, 0], [(0, 0, 1, 2, 5)], periods=3)
    lost = [solve(case, distribution=rule).objective for rule in ("none", "td5", "td6")]
    assert lost == pytest.approx([2, 4, 10])


@pytest.mark.parametrize("rule", ["td1", "td2", "td3", "td4"])
def test_a_trip_within_one_period_counts_only_in_the_inclusive_form(rule):
    """As printed, one end of such a trip can never be served."""
    case = problem([9, 9], [5, 0], [(0, 0, 1, 0, 2)], periods=2)
    assert solve(case, distribution=rule).objective == pytest.approx(2)
    assert solve(case, distribution=rule, inclusive=True).objective == pytest.approx(0)


def test_td1_takes_rentals_outside_the_cluster_as_served():
    """Section 5.7: the empty station's trips arrive only once it is outside."""
    case = problem([9, 9, 9], [0, 1, 0], [(0, 0, 2, 1, 3), (0, 1, 2, 1, 2)], periods=2)
    assert solve(case, distribution="td1").returns.sum() == pytest.approx(1)
    cluster = case.within([1, 2], [])
    assert solve(cluster, distribution="td1").returns.sum() == pytest.approx(1 + 3)


@pytest.mark.parametrize("rule", ["td5", "td6"])
def test_balance_leaves_trips_to_and_from_outside_alone(rule):
    """An open network need not get back what it lends."""
    case = problem([9, 9], [5, 0], [(0, 0, -1, 0, 3), (0, 0, 1, 1, 1), (1, -1, 1, 1, 1)], periods=2)
    assert solve(case, distribution=rule).objective == pytest.approx(0)


@pytest.mark.parametrize(
    ("rules", "trips"),
    [
        ("none", 6),  # as many as the docks take
        ("td1", 4),  # both origins send half or more to the two docks of the last station
        ("td3", 3 + 2),  # shares of the bikes: 2 + 1 to the third station, 2 + 2 to the last
    ],
)
def test_origin_destination_variables_serve_both_ends_or_neither(rules, trips):
    """Case I-I of the toy example, in closed form."""
    plan = solve(toy(*CASES[0]), trip_variables="od", distribution=rules)
    assert [plan.rentals.sum(), plan.returns.sum()] == pytest.approx([trips, trips])
