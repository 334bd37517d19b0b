import json
import threading
from pathlib import Path

import numpy as np
import pytest

from blogllvm import BlogError, Result
from blogllvm.driver.chain import Stopped
from blogllvm.program.protocol import Command
from blogllvm.worlds.files import starts_of
from blogllvm.worlds.kept import keep

from .starting import agree, built, chain_from, world_after

both_forms = pytest.mark.parametrize("general", [False, True], ids=["held", "general"])

RADAR = """
type Kind; type Craft; type Blip;
distinct Kind Slow, Fast;
origin Kind Make(Craft); origin Craft Source(Blip); origin Timestep Scan(Blip);
#Craft(Make = k) ~ UniformInt(1, 2);
random Real Place(Craft c) ~ Gaussian(0, 100);
random Integer Flaps(Craft c) ~ if Make(c) == Slow then UniformInt(1, 3);
#Blip(Source = c, Scan = t) ~ if t < @2 then Bernoulli(0.5);
#Blip(Scan = t) ~ if t < @2 then Poisson(1);
random Real Range(Blip b) ~ if Source(b) == null then UniformReal(-9, 9) else Gaussian(Place(Source(b)), 1);
random Boolean Rough(Blip b) ~ if Flaps(Source(b)) == null then false else Bernoulli(0.5);
"""
BLIPS = json.dumps(
    {"Blip": {"id": ["x", "y", 7], "Scan": [0, 0, 1], "Range": [1, 20, 2], "Rough": [True, False, True]}}
)
TRACKS = {
    "format": 1,
    "objects": {
        "Craft": {
            "Craft#1": {"Make": "Slow", "Place": 1.5, "Flaps": 2},
            "Craft#2": {"Make": "Fast", "Place": 19.0, "Flaps": None},
        },
        "Blip": {
            "x": {"Source": "Craft#1", "Scan": 0, "Range": 1.0, "Rough": True},
            "y": {"Source": "Craft#2", "Scan": 0, "Range": 20.0, "Rough": False},
            "Blip[7]": {"Source": "Craft#1", "Scan": 1, "Range": 2.0, "Rough": True},
        },
    },
    "values": {},
}
VALUES = """
type Box; distinct Box A, B;
random String Word ~ Categorical({"<é\\"" -> 1, "plain" -> 1});
random RealMatrix Mean ~ MultivarGaussian([0; 0], [1, 0; 0, 1]);
random RealMatrix Turn ~ Categorical({[1, 0; 0, 1] -> 1, [0, 1; 1, 0] -> 1});
random RealMatrix Seen ~ MultivarGaussian(Turn * Mean, [1, 0; 0, 1]);
random Real Limit ~ Categorical({1.0 -> 1, -log(0.0) -> 1, log(0.0) -> 1});
random Integer Level(Box b, Integer i) ~ if i == 0 then UniformInt(0, 2) else UniformInt(0, 2 + 0 * Level(b, i - 1));
random Boolean Sign ~ Bernoulli(if Word == "plain" & Limit > 0 & Level(A, 1) > Level(B, 1) then 0.7 else 0.4);
random Boolean Both ~ Bernoulli(0.2 + 0.1 * Level(A, 1) + 0.1 * Level(B, 1) + (if Limit > 0 then 0.1 else 0.0));
obs Seen = [1; 2]; obs Sign = true; obs Both = true;
"""
SETS = """
type Ball; distinct Ball Old;
#Ball ~ Poisson(2);
random Boolean Red(Ball b) ~ Bernoulli(0.5);
random Real Mass(Ball b) ~ Gaussian(0, 1);
random Real Scale ~ Gaussian(Mass(first) + Mass(other), 1);
obs {b for Ball b : Red(b)} = {first, second};
obs {b for Ball b : Mass(b) > 0} = {other};
obs Scale = 1.0;
"""
SIZED = """
type Hen; type Egg; origin Hen Layer(Egg);
#Hen ~ UniformInt(1, 3);
#Egg(Layer = h) ~ Poisson(1);
obs size({e for Egg e}) = 3;
"""
ODD = """
type Box; type Bag; distinct Box A; distinct Bag B;
random Integer Size(Box x) ~ UniformInt(1, 9);
random Integer Size(Bag x) ~ UniformInt(1, 9);
random String Tag ~ Categorical({"é" + toString(Size(A)) -> 1, "none" -> 1});
random Real Spot ~ Gaussian(0, 1);
random Real Field(Real x, String s) ~ Gaussian(x, 1);
random Real Seen ~ Gaussian(Field(Spot, Tag) + Size(B), 1);
obs Seen = 3.0;
"""
COPIES = """
type Person; type Note; distinct Note N[300];
#Person ~ UniformInt(1, 200);
random Person About(Note n) ~ UniformChoice({p for Person p});
random Integer Code(Person p) ~ UniformInt(0, 9);
random Boolean Slip(Note n) ~ Bernoulli(0.2);
random Integer Copy(Note n) ~ if Slip(n) then UniformInt(0, 9) else Code(About(n));
"""


def changed(world, *path, to):
    world = place = json.loads(json.dumps(world))
    for key in path[:-1]:
        place = place.setdefault(key, {})
    place[path[-1]] = to
    return world


@both_forms
def test_a_whole_world_is_taken_as_it_is(general):
    world = world_after(built(RADAR, general, BLIPS), TRACKS)
    assert world.pop("partial", None) == (["Blip"] if general else None)
    assert world == TRACKS


@both_forms
@pytest.mark.parametrize("limit", ["Infinity", "-Infinity"])
def test_every_type_of_value_is_kept(general, limit):
    levels = {"A": {"0": 1, "1": 2}, "B": {"0": 0, "1": 1}}
    values = {"Word": '<é"', "Mean": [[0.5], [-1e-300]], "Turn": [[0, 1], [1, 0]], "Limit": limit, "Level": levels}
    assert world_after(built(VALUES, general), {"values": values})["values"] == values


def test_python_values_need_no_converting():
    values = {"Mean": np.array([1.0, 2.0]), "Limit": np.inf, "Level": {"A": np.array([2, 1]), "B": {np.int64(1): 0.0}}}
    found = world_after(built(VALUES), {"values": values})["values"]
    assert (found["Mean"], found["Limit"]) == ([[1], [2]], "Infinity")
    assert (found["Level"]["A"], found["Level"]["B"]["1"]) == ({"0": 2, "1": 1}, 0)


@both_forms
@pytest.mark.parametrize(
    "model", [(RADAR, BLIPS), (VALUES, None), (SETS, None), (SIZED, None), (ODD, None)], ids=range(5)
)
def test_a_written_world_starts_either_form(model, general):
    writer, other = built(model[0], general, model[1]), built(model[0], not general, model[1])
    for seed in range(8):
        world = world_after(writer, {}, 20, seed)
        assert world_after(writer, world, 0, 99) == world
        assert agree(world, world_after(other, world, 0, 99))
        assert world_after(other, world, 20, 99)["format"] == 1


def test_an_object_may_have_several_names():
    balls = {
        "first": {"#also": ["other"], "Red": True, "Mass": 2.0},
        "Old": {"Red": True, "Mass": -1.0},
    }
    assert world_after(built(SETS), {"objects": {"Ball": balls}})["objects"]["Ball"] == balls


@both_forms
def test_what_is_left_out_is_drawn_to_fit(general):
    """All at once, the slips would fit with a chance of under 10^-100."""
    copies = [n % 10 if n % 2 else 0 for n in range(300)]
    model = built(COPIES, general, json.dumps({"Copy": copies}))
    people = {f"Person#{p + 1}": {"Code": p % 7} for p in range(100)}
    about = {f"N[{n}]": f"Person#{n % 100 + 1}" for n in range(300)}
    found = world_after(model, {"objects": {"Person": people}, "values": {"About": about}})["objects"]
    assert agree(people, found["Person"]) and len(found["Person"]) == 100
    for n, note in enumerate(found["Note"][f"N[{n}]"] for n in range(300)):
        assert note["Slip"] or (note["About"] == about[f"N[{n}]"] and copies[n] == n % 100 % 7)


@both_forms
def test_missing_objects_and_places_are_drawn(general):
    model, crafts = built(RADAR, general, BLIPS), TRACKS["objects"]["Craft"]
    for seed in range(5):
        blips = {"y": {"Source": "Craft#2"}, "x": {}}
        found = world_after(model, {"objects": {"Craft": crafts, "Blip": blips}}, 0, seed)["objects"]
        assert agree(crafts, found["Craft"]) and len(found["Craft"]) == 2
        assert found["Blip"]["x"]["Source"] == found["Blip"]["Blip[7]"]["Source"] == "Craft#1"
        world = {"objects": {"Craft": {"one": crafts["Craft#1"]}}, "partial": ["Craft"]}
        makes = [craft["Make"] for craft in world_after(model, world, 0, seed)["objects"]["Craft"].values()]
        assert makes in (["Slow", "Fast"], ["Slow", "Fast", "Fast"])


@both_forms
def test_a_missing_value_comes_from_its_distribution_given_the_rest(general):
    text = """random Real A ~ Gaussian(0, 1); random Real B ~ Gaussian(A, 4); random Real C ~ Gaussian(B, 1);
              obs C = 0.0;"""
    drawn = [world_after(built(text, general), {"values": {"A": 50}}, 0, seed)["values"]["B"] for seed in range(200)]
    assert np.mean(drawn) == pytest.approx(50, abs=4.5 * 2 / 200**0.5)
    assert np.std(drawn) == pytest.approx(2, abs=4.5 * 2 / 400**0.5)


@both_forms
@pytest.mark.parametrize(
    ("path", "value", "said"),
    [
        (("Blip", "x", "Range"), 3.0, r"init: Range\(x\) is given as 3.0, against this observation"),
        (("Blip", "x", "Source"), None, r"the world rules out Rough\(x\) = true"),
        (("Blip", "y", "Source"), "Craft#1", r"init: #Blip\(Source = Craft#1, Scan = 0\) cannot be 2"),
        (("Craft", "Craft#2", "Flaps"), 2, r"model.blog:7:1: error: init: Flaps\(Craft#2\) cannot be 2"),
        (("Craft", "Craft#2", "Make"), "Slow", r"#Craft\(Make = Fast\) cannot be 0|Flaps\(Craft#2\) cannot be null"),
        (("Craft", "Craft#1", "Place"), "Infinity", r"Place\(Craft#1\) cannot be inf"),
        (("Blip", "x", "Scan"), 1, "another Scan"),
        (("Blip", "z"), {"Scan": 0}, "evidence allows no more|rules out this observation"),
    ],
)
def test_a_world_that_is_impossible_is_refused(general, path, value, said):
    with pytest.raises(BlogError, match=said):
        world_after(built(RADAR, general, BLIPS), changed(TRACKS, "objects", *path, to=value))


@pytest.mark.parametrize(
    ("path", "value", "said"),
    [
        (("format",), 2, r'init\["format"\]: this release reads worlds of format 1, not 2'),
        (("object",), {}, "did you mean `objects`"),
        (("objects",), [], "must be a mapping of types"),
        (("partial",), ["Crab"], "list of the model's types"),
        (("objects", "Crafts"), {}, "did you mean `Craft`"),
        (("objects", "Kind", "Slo"), {}, "did you mean `Slow`"),
        (("objects", "Craft", "new"), {}, "no number statement makes a Craft that has no origin"),
        (("objects", "Craft", "Craft#1", "Plaice"), 1, r'\["Craft#1"\]\["Plaice"\]: the model has no function'),
        (("objects", "Craft", "Craft#1", "Range"), 1, "no function of one Craft"),
        (("objects", "Craft", "Craft#1", "Place"), "1,5", 'must be a number, not "1,5"'),
        (("objects", "Craft", "Craft#1", "Place"), None, "is never null"),
        (("objects", "Craft", "Craft#1", "Flaps"), 10**9, "is never 1000000000"),
        (("objects", "Craft", "Craft#1", "Flaps"), 1.5, "must be a whole number"),
        (("objects", "Blip", "x", "Rough"), 1, "must be true or false"),
        (("objects", "Blip", "x", "Source"), "Craft#9", 'there is no Craft called "Craft#9"'),
        (("objects", "Blip", "7"), {}, "listed twice"),
        (("values", "Place"), {"Craft#1": 0.0}, "given twice"),
        (("values", "Source"), {}, "is an origin"),
    ],
)
def test_a_world_that_does_not_fit_the_model_is_refused(path, value, said):
    with pytest.raises(BlogError, match=said):
        chain_from(built(RADAR, False, BLIPS), changed(TRACKS, *path, to=value))


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"Mean": [1, 2, 3]}, "must be 2 by 1, not 3 by 1"),
        ({"Mean": [[1], [2, 3]]}, "rows of one length"),
        ({"Turn": [[2, 0], [0, 2]]}, "Turn cannot be"),
        ({"Word": "other"}, "Word cannot be"),
    ],
)
def test_matrices_and_strings_are_checked(values, said):
    with pytest.raises(BlogError, match=said):
        world_after(built(VALUES), {"values": values})


@pytest.mark.parametrize(
    ("text", "said"),
    [('{"values":\n {,}}', "w.json:2:3: error: a world must be JSON"), ('{"a": 1, "a": 2}', "twice"), ("", "JSON")],
)
def test_a_damaged_file_is_refused(tmp_path, text, said):
    Path(tmp_path, "w.json").write_text(text)
    with pytest.raises(BlogError, match=said):
        starts_of(tmp_path / "w.json", Result.load)


def test_a_chain_that_is_stopped_within_a_transaction_gives_a_possible_world():
    model = built(RADAR, True, BLIPS)
    for seed in range(30):
        with chain_from(model, TRACKS, seed) as chain:
            chain.run(Command.START)
            threading.Timer(0.003, chain.stop).start()
            with pytest.raises(Stopped):
                chain.run(Command.WARM, 2**40)
            world = keep(chain).document()
        assert world_after(model, world) == world
