"""What lowering makes of Timesteps, and of statements with `for`."""

import pytest

from tests.front.stages import lowered, shown

WALK = "random Real X(Timestep t) ~ Gaussian(0, 1);"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("if t == @0 then 0.0 else X(prev(t))", "if t == 0 then 0.0 else X(t - 1)"),
        ("if t > @1 then X(prev(prev(t)))", "if t > 1 then X(t - 2)"),
        ("if t == @1 then 0.0 else X(prev(t))", "if t == 1 then 0.0 else if t < 1 then null else X(t - 1)"),
        ("if t != @0 then X(t - 2)", "if t != 0 then (if t < 2 then null else X(t - 2))"),
        ("X(next(t))", "X(t + 1)"),
    ],
)
def test_a_step_back_is_tested_only_where_it_may_pass_zero(body, expected):
    assert shown(f"{WALK} random Real Y(Timestep t) = {body};", inline=False)[1].endswith(f"~ {expected};")


@pytest.mark.parametrize("pin", [True, False])
def test_statements_know_their_times(pin):
    model = lowered(
        f"""{WALK} type Blip; origin Timestep Time(Blip); #Blip(Time = t) ~ Poisson(1);
        random Real Range(Integer i, Blip b, Timestep t) ~ Gaussian(0, 1); fixed Timestep Last = @9;
        obs {{b for Blip b : Time(b) == @4}} = {{B}};
        obs Range(0, B, @1) = 1.0; obs X(prev(@3)) = 1.0; obs X(@5) + X(Last) > 0 = true;
        query X(Last - 2); query Time(B); query 3; query size({{b for Blip b : Time(b) <= @6}});""",
        pin=pin,
    )
    times = [seen.time for family in model.families.values() for seen in family.observations]
    assert sorted(times + [pinned.time for pinned in model.pinned_sets]) == [2, 4, 4, 9]
    assert [(q.time, q.is_timestep) for q in model.queries] == [(7, False), (4, True), (None, False), (6, False)]
    assert [model.families[name].times for name in ("X", "Range", "#Blip(Time)")] == [(0,), (2,), (0,)]


def test_a_loop_makes_one_statement_for_each_binding():
    model = lowered(
        """type Site; distinct Site S[2]; random Real Y(Site s, Timestep t) ~ Gaussian(0, 1);
        obs Y(s, t) = 10 * toInt(s) + t for Timestep t, Site s : t <= @2 & t != @1;
        query Y(s, next(t)) for Site s, Timestep t : t < @0 + toInt(s) + 1;"""
    )
    found = [(seen.arguments, seen.value, seen.time) for seen in model.families["Y"].observations]
    assert found == [((0, 0), 0, 0), ((1, 0), 10, 0), ((0, 2), 2, 2), ((1, 2), 12, 2)]
    assert [(query.text, query.time) for query in model.queries] == [
        ("Y(S[0], next(@0))", 1),
        ("Y(S[1], next(@0))", 1),
        ("Y(S[1], next(@1))", 2),
    ]


def test_a_loop_over_nothing_gets_a_warning():
    (warning,) = lowered(f"{WALK} obs X(t) = 1 for Timestep t : t < @0;").warnings
    assert "does nothing" in warning.message
