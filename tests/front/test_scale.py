"""Models as scripts write them, within Python's usual recursion limit."""

from blogllvm.core.terms import Case
from blogllvm.core.traversal import walk
from tests.front.stages import lowered

COUNT = "random Integer K ~ Poisson(5); random Boolean B(Integer i) ~ Bernoulli(0.5);"


def test_a_long_chain_of_tests():
    arms = " else ".join(f"if K == {i} then Poisson({i + 1})" for i in range(2000))
    body = lowered(f"{COUNT} random Integer N ~ {arms};").families["N"].body
    assert isinstance(body, Case)
    assert len(body.arms) == 2000


def test_long_runs_of_one_operator():
    for joint, operand in [(" + ", "toInt(B({}))"), (" & ", "B({})"), (" | ", "B({})"), (" * ", "toReal(B({}))")]:
        term = lowered(f"{COUNT} query {joint.join(map(operand.format, range(2000)))};").queries[0].term
        reads = sum(getattr(node, "family", None) == "B" for node in walk(term))
        assert reads == (2 if joint in (" & ", " | ") else 2000)  # a connective is a loop, and then its last operand


def test_similar_observations_make_one_family():
    lines = "".join(f"obs B(K + {i}) = {'true' if i % 3 else 'false'};\n" for i in range(2000))
    families = lowered(COUNT + lines).families
    assert list(families) == ["K", "B", "obs.1"]
    assert [seen.value for seen in families["obs.1"].observations] == [bool(i % 3) for i in range(2000)]


def test_a_long_chain_of_definitions():
    lines = [f"random Integer N{i} ~ N{i + 1} + 1; fixed Integer C{i} = C{i + 1} + 1;" for i in range(1000)]
    model = lowered("".join(lines) + "random Integer N1000 ~ Poisson(1); fixed Integer C1000 = 0; query C0;")
    assert model.queries[0].term.value == 1000


def test_nested_sets_do_not_multiply():
    term = lowered(COUNT + "query " + "size({K, " * 20 + "K" + "})" * 20).queries[0].term
    assert sum(1 for _ in walk(term)) < 1000


def test_names_that_are_not_pinned_take_no_code():
    def size(count):
        names = ", ".join(f"B{i}" for i in range(count))
        model = lowered(f"type Blip; #Blip ~ Poisson(9); obs {{b for Blip b}} = {{{names}}};", pin=False)
        return sum(1 for family in model.families.values() for _ in walk(family.body))

    assert size(1000) == size(2)
