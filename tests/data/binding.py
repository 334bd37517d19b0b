"""Binds data to a model without compiling it, and shows the result by name."""

from blogllvm.data.dataset import Dataset, pieces_of
from blogllvm.library.types import Kind
from blogllvm.source import Source
from blogllvm.syntax.parser import parse
from blogllvm.typecheck import check

MODEL = """
type Person; distinct Person Ann, Bo, Cy;
type Colour; distinct Colour Red, Green, None;
type Blip; type Craft; type User; type Film;
#Craft ~ Poisson(2); origin Craft Source(Blip); origin Timestep Time(Blip); #Blip(Source = c, Time = t) ~ Poisson(1);
fixed Real Scale; fixed Real Input(Integer i); fixed RealMatrix Design; fixed String Label(Integer i);
fixed Real Defined = 1.0;
random Real Y(Integer i) ~ Gaussian(0, 1);
random Integer Count(Integer i) ~ Poisson(1);
random Boolean Wet(Timestep t) ~ Bernoulli(0.5);
random Real Height(Person p) ~ Gaussian(0, 1);
random Colour Likes(Person p) ~ Categorical({Red -> 1, Green -> 1});
random Real Score(Person p, Integer round) ~ Gaussian(0, 1);
random Real Debt(Person from, Person to) ~ Gaussian(0, 1);
random RealMatrix Place(Integer i) ~ MultivarGaussian([0; 0], eye(2));
random Real Range(Blip b) ~ Gaussian(0, 1);
random Real Rating(User u, Film f) ~ Gaussian(0, 1);
"""


class _Found(Exception):
    pass


def _schema():
    def binder(schema):
        raise _Found(schema)

    try:
        check([parse(Source("model.blog", MODEL), 1000)], binder)
    except _Found as found:
        return found.args[0]


SCHEMA = _schema()


def bound(*updates):
    dataset = Dataset()
    for data in updates:
        dataset = dataset.updated(list(pieces_of(data)))
    return dataset.bind(SCHEMA)


def shown(result):
    """Each function's values by their arguments, each listed type's objects, and the warnings if there are any."""
    listed = {roll.type.name: list(roll.names) for roll in result.rolls}
    objects, functions = {**SCHEMA.objects, **listed}, {function.key: function for function in SCHEMA.functions}

    def value(type, word):
        if type.kind is Kind.MATRIX:
            return result.matrices[word].tolist()
        if type.kind in (Kind.OBJECT, Kind.STRING):
            return objects.get(type.name, result.strings)[word]
        return bool(word) if type.kind is Kind.BOOLEAN else word

    for values in result.values:
        function = functions[values.function]
        rows = listed[function.key] = {}
        for arguments, word in zip(values.arguments.tolist(), values.values.tolist(), strict=True):
            key = tuple(value(type, each) for (_, type), each in zip(function.parameters, arguments, strict=True))
            rows[key[0] if len(key) == 1 else key] = value(function.type, word)
    return listed | ({"warnings": [warning.message for warning in result.warnings]} if result.warnings else {})
