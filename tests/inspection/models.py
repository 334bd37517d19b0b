from tests.end_to_end.judging import build

SWITCH = """random Boolean Up ~ BooleanDistrib(0.3);
random Real Mu ~ Gaussian(0, 4);
random Real Y ~
  if Up then Laplace(Mu, 1)
  else Laplace(0, 2);
obs Y = 1.0;
query Up;
"""
# Example 1 of Arora, de Salvo Braz, Sudderth and Russell has this shape.
ROTOR = """type Wing; distinct Wing Helicopter, Plane;
random Wing Kind ~ Categorical({Helicopter -> 0.2, Plane -> 0.8});
random Real Rotor ~ if Kind == Helicopter then UniformReal(4, 9);
random Boolean Flash ~ if Kind == Helicopter then BooleanDistrib(1 / Rotor) else BooleanDistrib(0.01);
obs Flash = true;
query Kind;
"""
# As the model spells it: with quotes, a backslash, an escaped newline, an entity and a formula.
HOSTILE = r'"=1+<script>\"a\"\\N\n&lt;*/"'
STRINGS = f"""random String S ~ Categorical({{{HOSTILE} -> 1, "b" -> 1}}); /* \x0b\x0c\x1b[2J\u2028 ret void */
random Real A ~ Gaussian(0, 1);
random Real B ~ if S == {HOSTILE} then Gaussian(A, 1) else Gaussian(0, 1);
obs B = 0.5; query S;
"""


def switch(**options):
    return build(SWITCH, **options)
