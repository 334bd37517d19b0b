"""Files as spreadsheets, R, pandas and NumPy save them."""

import gzip
import io
from pathlib import Path

import numpy as np
import pytest

from blogllvm import BlogError

from .binding import bound, shown

CLEAN = "Y,Count,Wet\n1.5,1200,true\n,2,false\n-2.25,,true\n"
MEANING = {"Y": {0: 1.5, 2: -2.25}, "Count": {0: 1200, 1: 2}, "Wet": {0: True, 1: False, 2: True}}
GAP = {"Y": {0: 1.5, 2: 2.5}}


def read(content, name=None, file="d.csv"):
    Path(file).write_bytes(content if isinstance(content, bytes) else content.encode())
    return bound(file if name is None else {name: Path(file)})


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace(",", " , "),
        gzip.compress(CLEAN.encode()),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Y;Count;Wet\n1,5;1.200;WAHR\n;2;FALSCH\n\u22122,25;;WAHR\n",
        'Y,Count,Wet\n1.5,"1,200",TRUE\n#N/A,2,FALSE\n-2.25,NA,TRUE\n',
        "Count,,\nExported on 1 May,,\n,,\n" + CLEAN + ",,\n,,\n",
        "\n,y,COUNT,wet,\n,1.5,1200,yes,\n\n,,2,no,\n,-2.25,,yes,\n",
        '"","Y","Count","Wet"\n"1",1.5,1200,TRUE\n"2",NA,2,FALSE\n"3",-2.25,NA,TRUE\n',
        '"Y" "Count" "Wet"\n"1" 1.5 1200 TRUE\n"2" NA 2 FALSE\n"3" -2.25 NA TRUE\n',
        ",Y,Count,Wet\n0,1.5,1200.0,True\n1,,2.0,False\n2,-2.25,,True\n",
        "# Y Count Wet\n1.5e+00 1.2e+03 1.0e+00\nnan 2.0e+00 0.0e+00\n-2.25e+00 nan 1.0e+00\n",
        '"Y" , "Count" , "Wet" \n"1.5" , 1200 , 1\n"" , 2 , 0\n-2.25 , , 1',
    ],
)
def test_every_spelling_gives_the_clean_result(content):
    assert shown(read(content)) == MEANING


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        ("1.5\nNA\n2.5\n", "Y", GAP),
        ('Y\n1.5\n""\n2.5\n\n', None, GAP),
        ("Y\n1,5\nNA\n2,5\n", None, GAP),
        ("Survey of 2020\n\nreading\n1.5\nNA\n2.5\n", "Y", GAP),
        ("i,reading\n2,2.5\n,\n0,1.5\n", "Y", GAP),
        ('""\n2.5\n', "Y", {"Y": {1: 2.5}}),
        ("Y\nN\n", "Wet", {"Wet": {0: True, 1: False}}),
        ("Design\n", None, {"Design": {}}),
        ("1.5,,2.5\n", "Y", GAP),
        ("Cy,2.5\nAnn,1.5\n", "Height", {"Height": {"Cy": 2.5, "Ann": 1.5}}),
        ("who,cm\nCy,2.5\n", "Height", {"Height": {"Cy": 2.5}}),
        (",Bo,Ann\nAnn,1,\nCy,2,3\n", "Debt", {"Debt": {("Ann", "Bo"): 1, ("Cy", "Bo"): 2, ("Cy", "Ann"): 3}}),
        ("1,2\n3,4\n", "Design", {"Design": {(): [[1, 2], [3, 4]]}}),
        ("Scale,Y\n2,1.5\n,NA\n,2.5\n", None, {"Scale": {(): 2}, **GAP}),
        ('Label\n"a, ""b""\nc"\nd\n', None, {"Label": {0: 'a, "b"\nc', 1: "d"}}),
        ("Y;Count\n1,234;1\n", None, {"Y": {0: 1.234}, "Count": {0: 1}}),
        ("id,Range\nb1,2\nb2,\n", None, {"Blip": ["b1", "b2"], "Range": {"b1": 2}}),
        ("Blip\nb1\nb2\n", "Blip", {"Blip": ["b1", "b2"]}),
        ("Y\n", None, {"Y": {}}),
    ],
)
def test_layouts(content, name, expected):
    assert shown(read(content, name)) == expected


@pytest.mark.parametrize(
    ("content", "name", "file"),
    [
        ('{"Y": [1.5, null, 2.5]}', None, "d.json"),
        ("[1.5, NaN, 2.5]", "Y", "d.json"),
        ('[{"i": 2, "Y": 2.5}, {"i": 0, "Y": 1.5}]', None, "d.json"),
        ('{"Y": {"0": 1.5, "1": null, "2": 2.5}}', None, "d.json"),
        ('{"i": {"0": 2, "1": 0}, "Y": {"0": 2.5, "1": 1.5}}', None, "d.json"),
        ('{"Y": 1.5}\n{}\n{"Y": 2.5}\n', None, "d.jsonl"),
        (saved(np.save, np.array([1.5, np.nan, 2.5], ">f4")), "Y", "d.npy"),
        (saved(np.savez_compressed, Y=[2.5, 1.5], i=[2, 0]), None, "d.npz"),
        (saved(np.savez, [1.5, np.nan, 2.5]), "Y", "d.npz"),
    ],
    ids=range(9),
)
def test_json_and_numpy(content, name, file):
    assert shown(read(content, name, file)) == GAP


@pytest.mark.parametrize(
    ("content", "file", "message"),
    [
        (
            'Label,Count\n"a\nb",1\nc, 2.5\n',
            "d.csv",
            "d.csv:4:4: error: row 3, column `Count`: `2.5` is not an Integer",
        ),
        ("Y\n1.2x\n3\n", "d.csv", "d.csv:2:1: error: row 2, column `Y`: `1.2x` is not a Real"),
        ("Y\n1_0\n", "d.csv", "is not a Real"),
        ('Y,Count\n"1,234",1\n', "d.csv", "`1,234` could mean 1234 or 1.234"),
        ("Y;Count\n1.234;1\n", "d.csv", "could mean"),
        ("Y,Count\n1,5,2\n2,5,3\n", "d.csv", "d.csv:2:5: error: row 2 has 3 cells, but the header has 2"),
        ('Y,Label\n1,"a\n2,b\n', "d.csv", "d.csv:2:1: error: row 2 has a quote that is not closed"),
        ("Heigth,x\n1,2\n", "d.csv", "no column is named after a function.*did you mean `Height`"),
        ("\n", "d.csv", "holds no data"),
        ('{"Y": [1,]}', "d.json", "d.json:1:\\d+: error: this is not valid JSON"),
        ('{"Y": [1], "Y": [2]}', "d.json", "the key `Y` twice"),
        ('{"Count": [1, 2.5]}', "d.json", r"d.json\['Count'\]\[1\]: error"),
        ("[" * 100_000, "d.json", "nests too deeply"),
        (saved(np.save, np.array([{}], object)), "d.npy", "could run code"),
        (saved(np.save, np.zeros(99))[:-8], "d.npy", "is damaged"),
        (saved(np.save, np.zeros(2)), "d.npy", "NAME=FILE"),
    ],
    ids=range(16),
)
def test_faults_name_the_place_and_the_cause(content, file, message):
    with pytest.raises(BlogError, match="(?s)" + message):
        read(content, None, file)


@pytest.mark.parametrize("cell", ["about 1.5", "#DIV/0!", "inf", "12 cm"])
def test_a_spoilt_first_value_is_not_taken_for_a_header(cell):
    with pytest.raises(BlogError, match=r"row 1, column 1: .* is not a"):
        read(f"{cell}\n2\n3\n", "Y")


def test_nor_is_a_misspelt_name():
    with pytest.raises(BlogError, match="did you mean `Red`"):
        read("Redd\nGreen\n", "Likes")


@pytest.mark.parametrize(
    ("content", "name", "expected", "doubt"),
    [
        ("A title\n\n1.5\nNA\n2.5\n", "Y", GAP, "blank ones above are skipped"),
        ("Y\n1.5\n \n2.5\n", None, GAP, "this blank row counts"),
        ("b1\nb2\n", "Blip", {"Blip": ["b1", "b2"]}, "not as a header"),
        ("Label\nNA\nb\n", None, {"Label": {1: "b"}}, "`NA` is read as missing"),
    ],
)
def test_a_guess_comes_with_a_warning(content, name, expected, doubt):
    result = shown(read(content, name))
    (warning,) = result.pop("warnings")
    assert result == expected and doubt in warning


def test_doubts_are_reported():
    result = read("Y,Notes\n1.5,a\n,\n2.5,b\n")
    blank, unmatched = map(str, result.warnings)
    assert shown(result)["Y"] == GAP["Y"]
    assert blank.startswith("d.csv:3:1: warning: row 3, column `Y`: this blank row counts")
    assert unmatched.startswith("d.csv:1:3: warning: the column `Notes` matches nothing")


def test_a_long_file_keeps_its_values_and_places():
    values = np.random.default_rng(1).normal(size=40_000)
    (found,) = read(
        "title\nY;i\n" + "".join(f"{y!r};{i}\n".replace(".", ",") for i, y in enumerate(values.tolist()))
    ).values
    assert np.array_equal(found.values, values) and np.array_equal(found.arguments[:, 0], np.arange(len(values)))
    assert str(found.place(39_999)) == "d.csv:40002:1"


def test_accents_are_composed():
    assert shown(read("Label\nZo\u00eb\nZoe\u0308\n")) == {"Label": {0: "Zo\u00eb", 1: "Zo\u00eb"}}


@pytest.mark.parametrize("opening", ["```", "```csv"])
def test_a_markdown_fence_is_skipped(opening):
    assert shown(read(f"{opening}\nname,Range\na,1\nb,2\n```\n\n")) == shown(read("name,Range\na,1\nb,2\n"))


def test_a_row_of_totals_gets_a_warning():
    [warning] = read("name,Range\na,1\nb,2\nTOTAL,3\n").warnings
    assert warning.message == "row 4, column `name`: this row is read as data"
    assert read("Label\nsum\nproduct\nsum\n").warnings == ()
