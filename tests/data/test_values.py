"""Arrays, lists, mappings and frames."""

import numpy as np
import pandas as pd
import pytest

from blogllvm import BlogError

from .binding import bound, shown

GAP = {"Y": {0: 1.5, 2: 2.5}}
HEIGHTS = {"Height": {"Ann": 1.5, "Cy": 2.5}}
SCORES = {"Score": {("Ann", 0): 1, ("Ann", 1): 2, ("Bo", 0): 3}}
PLACES = {"Place": {0: [[1], [2]], 2: [[3], [4]]}}
BLIPS = {"Blip": ["Blip[0]", "Blip[1]"], "Time": {"Blip[0]": 0, "Blip[1]": 3}, "Range": {"Blip[0]": 1.5}}
RATINGS = {"User": ["u", "v"], "Film": ["Film[7]"], "Rating": {("u", "Film[7]"): 4, ("v", "Film[7]"): 5}}


class OtherFrame:
    """Has as little as polars and pandas share."""

    columns = ("i", "Y")

    def __getitem__(self, name):
        return np.array({"i": [2, 0], "Y": [2.5, 1.5]}[name])


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"Y": [1.5, None, 2.5]}, GAP),
        ({"Y": np.array([1.5, np.nan, 2.5], np.float32)}, GAP),
        ({"Y": np.ma.array([1.5, 9, 2.5], mask=[0, 1, 0])}, GAP),
        ({"Y": np.array([[1.5], [np.nan], [2.5]])}, GAP),
        ({"Y": np.array([1.5, "NA", "2.5"], object)}, GAP),
        ({"Y": {2: 2.5, "0": 1.5}}, GAP),
        ({"Y": pd.Series([1.5, None, 2.5], dtype="Float64")}, GAP),
        ({"Y": pd.Series([2.5, 1.5], pd.Index([2, 0], name="i"))}, GAP),
        ({"Y": [2.5, 1.5], "i": [2, 0]}, GAP),
        (pd.DataFrame({"Y": [1.5, None, 2.5]}), GAP),
        (np.array([(2, 2.5), (0, 1.5)], [("i", int), ("Y", float)]), GAP),
        (OtherFrame(), GAP),
        ({"Y": []}, {"Y": {}}),
        ({"Count": [1.0, np.nan, 2**40]}, {"Count": {0: 1, 2: 2**40}}),
        ({"Count": [2**62 + 1, None]}, {"Count": {0: 2**62 + 1}}),
        ({"Wet": [True, None, False]}, {"Wet": {0: True, 2: False}}),
        ({"Wet": pd.Series([True, pd.NA, False], dtype="boolean")}, {"Wet": {0: True, 2: False}}),
        ({"Wet": {"@4": 1}}, {"Wet": {4: True}}),
        ({"Scale": np.float32(2)}, {"Scale": {(): 2}}),
        ({"Label": ["a b", None, "7"]}, {"Label": {0: "a b", 2: "7"}}),
        ({"Height": [1.5, None, 2.5]}, HEIGHTS),
        ({"Height": {"Cy": 2.5, "Ann": 1.5}}, HEIGHTS),
        ({"Height": pd.Series({"Cy": 2.5, "Ann": 1.5})}, HEIGHTS),
        ({"Height": [("Cy", 2.5), ("Ann", 1.5)]}, HEIGHTS),
        (pd.DataFrame({"Height": [2.5, 1.5]}, ["Cy", "Ann"]), HEIGHTS),
        ({"Person": [{"name": "Cy", "Height": 2.5}, {"name": "Ann", "Height": 1.5}, {"name": "Bo"}]}, HEIGHTS),
        ({"Likes": pd.Series(["None", None, "Red"], dtype="category")}, {"Likes": {"Ann": "None", "Cy": "Red"}}),
        ({"Score": np.array([[1, 2], [3, np.nan]])}, SCORES),
        ({"Score": [[1, 2], [3]]}, SCORES),
        ({"Score": {"Bo": [3], "Ann": [1, 2]}}, SCORES),
        ({"Score": {("Ann", 0): 1, ("Ann", 1): 2, ("Bo", 0): 3}}, SCORES),
        ({"Score": pd.DataFrame([[1, 2], [3, None]], ["Ann", "Bo"])}, SCORES),
        (pd.DataFrame({"round": [0, 1, 0], "Person": ["Ann", "Ann", "Bo"], "Score": [1, 2, 3]}), SCORES),
        (pd.DataFrame({"to": ["Ann"], "from": ["Bo"], "Debt": [3]}), {"Debt": {("Bo", "Ann"): 3}}),
        ({"Debt": pd.DataFrame({"Cy": [1], "Ann": [3]}, ["Bo"])}, {"Debt": {("Bo", "Ann"): 3, ("Bo", "Cy"): 1}}),
        ({"Place": [[1, 2], None, [3, 4]]}, PLACES),
        ({"Place": pd.DataFrame({"x": [1, None, 3], "y": [2, None, 4]})}, PLACES),
        (pd.DataFrame({"Place[1]": [2, 4], "Place[0]": [1, 3], "i": [0, 2]}), PLACES),
        (pd.DataFrame({"Place": [np.array([1, 2]), None, np.array([3, 4])]}), PLACES),
        ({"Design": np.arange(6).reshape(2, 3).T}, {"Design": {(): [[0, 3], [1, 4], [2, 5]]}}),
        ({"Design": pd.DataFrame({"a": [0, 1], "b": [2, 3]})}, {"Design": {(): [[0, 2], [1, 3]]}}),
        ({"Design": [1, 2]}, {"Design": {(): [[1], [2]]}}),
        ({"Blip": {"Time": [0, 3], "Range": [1.5, None]}}, BLIPS),
        (pd.DataFrame({"Time": [0, 3], "Range": [1.5, None]}), BLIPS),
        (
            {"Blip": pd.DataFrame({"id": [7], "Source": ["x"]}), "Craft": ["y", "x"]},
            {"Blip": ["Blip[7]"], "Craft": ["y", "x"], "Source": {"Blip[7]": "x"}},
        ),
        ({"User": ["u", "v"], "Film": [7, 7], "Rating": [4, 5]}, RATINGS),
        (pd.DataFrame({"u": ["u", "v", "u"], "f": [7, 7, 7], "Rating": [4, 5, 4]}), RATINGS),
    ],
)
def test_what_data_means(data, expected):
    assert shown(bound(data)) == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"Heigth": [1]}, "no function or type `Heigth`.*did you mean `Height`"),
        ({"Count": [1, 2.5]}, r"^data\['Count'\]\[1\]: error: `2.5` is not an Integer"),
        ({"Count": [2**70]}, "does not fit"),
        ({"Y": [1, np.inf]}, "not a finite Real"),
        ({"Y": [True]}, "not a Real"),
        ({"Y": [1j]}, "not a Real"),
        ({"Y": {1.5}}, "class `set`"),
        ({"Y": np.ones((2, 2))}, r"takes 1 argument, but this data has the shape \(2, 2\)"),
        ({"Y": 3}, "is a single value"),
        ({"Wet": [2]}, "`2` is not a Boolean"),
        ({"Wet": {-1: True}}, "count from 0"),
        ({"Height": [1, 2, 3, 4]}, "more values than the 3 named objects"),
        ({"Height": {"Anne": 1}}, "`Anne` is not an object of type `Person`.*did you mean `Ann`"),
        ({"Likes": ["null"]}, "cannot observe null"),
        ({"Range": [1.0]}, "give it under the name `Blip`"),
        ({"Blip": ["a", "a"]}, "listed twice"),
        ({"Blip": {"Time": [1], "Range": [1, 2]}}, "`Range` has 2 values, but `Time` has 1"),
        ({"Place": [[1, None]]}, "entry is missing"),
        ({"Defined": 2}, "defines it already"),
        ({"Y": [1, 2], "i": [0, 0]}, "another value for the same arguments"),
        ({"Y": [1, 2], "i": [0, None]}, "argument `i` of `Y` is missing"),
    ],
)
def test_faults_name_the_place_and_the_cause(data, message):
    with pytest.raises(BlogError, match="(?s)" + message):
        bound(data)


def test_columns_that_are_not_used_are_reported():
    frame = pd.DataFrame({"Y": [1.5, 2.5], "when": pd.to_datetime(["2020-01-01", "2020-01-02"])}, [4, 9])
    result = shown(bound(frame))
    assert result["Y"] == {0: 1.5, 1: 2.5}
    assert [message.split(",")[0] for message in result["warnings"]] == [
        "these row labels are ignored",
        "the column `when` matches nothing",
    ]


def test_later_data_replaces_only_what_it_names():
    first = [pd.DataFrame({"Y": [1.0, 2.0], "Input": [3.0, 4.0]}), {"Scale": 5, "Count": [1, 2]}]
    expected = {"Y": {0: 9}, "Input": {0: 3, 1: 4}, "Scale": {(): 5}, "Count": {0: 7}}
    assert shown(bound(first, {"Y": [8]}, {"Y": [9], "Count": [7]})) == expected
    assert shown(bound({"Y": [1, 2]}, pd.DataFrame({"Y": [3]}))) == {"Y": {0: 3}}
