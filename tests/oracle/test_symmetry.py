"""Merging isomorphic worlds must change no answer. These models are made to mix twins up."""

import pytest

from tests.oracle import distance, posterior

MODELS = {
    "a relation between twins": """
        type P; #P ~ UniformInt(2, 3);
        random Boolean Shy(P p) ~ BooleanDistrib(0.3);
        random Boolean Likes(P p, P q) ~ if p == q then true else BooleanDistrib(if Shy(p) then 0.2 else 0.6);
        obs (exists P p forall P q Likes(q, p)) = true;
        query size({p for P p : Shy(p)});
        query size({p for P p, P q : Likes(p, q) & Likes(q, p)});""",
    "twins choose twins": """
        type P; distinct P Host; #P ~ UniformInt(1, 3);
        random P Pal(P p) ~ UniformChoice({q for P q : q != p});
        random Integer Age(P p) ~ UniformInt(0, 1);
        obs (exists P p (Pal(Pal(p)) == p & Age(p) > Age(Pal(p)))) = true;
        query Pal(Pal(Host));
        query sum({Age(Pal(p)) for P p});""",
    "two origins of one type": """
        type P; type Link; origin P From(Link); origin P To(Link);
        #P ~ UniformInt(1, 3);
        #Link(From = p, To = q) ~ if p != q then Bernoulli(0.4);
        random Link A ~ UniformChoice({l for Link l});
        random Link B ~ UniformChoice({l for Link l});
        obs (A != null & To(A) == From(B)) = true;
        query From(A) == To(B);
        query size({l for Link l : From(l) == From(A)});""",
    "choices among cousins": """
        type Nest; type Egg; type Spot; origin Nest Home(Egg); origin Egg On(Spot);
        #Nest ~ UniformInt(1, 2); #Egg(Home = n) ~ UniformInt(1, 2); #Spot(On = g) ~ UniformInt(1, 2);
        random Spot Seen(Integer i) ~ UniformChoice({s for Spot s});
        random Boolean Warm(Nest n) ~ BooleanDistrib(0.4);
        random Boolean Cracked(Egg g) ~ BooleanDistrib(if Warm(Home(g)) then 0.7 else 0.2);
        obs Cracked(On(Seen(0))) = true;
        query size({g for Egg g : Cracked(g)});
        query On(Seen(0)) != On(Seen(1)) & Home(On(Seen(0))) == Home(On(Seen(1)));""",
    "names among twins": """
        type Ship; type Echo; origin Ship From(Echo);
        #Ship ~ Binomial(3, 0.5); #Echo(From = s) ~ Binomial(2, 0.4); #Echo ~ Bernoulli(0.5);
        random Integer Speed(Ship s) ~ UniformInt(1, 3);
        obs {x for Echo x} = {A, B, C};
        obs sum({Speed(s) for Ship s}) = 4;
        obs Speed(From(A)) = 2;
        query {x for Echo x : From(x) == From(B)};
        query Speed(From(C));""",
    "a parent that reads its twins": """
        type P; #P ~ UniformInt(2, 4);
        random Boolean Ill(P p) ~ BooleanDistrib(0.3);
        random Integer Worry(P p) ~ if exists P q (q != p & Ill(q)) then UniformInt(0, 2) else 0;
        obs sum({Worry(p) for P p}) = 3;
        query max({Worry(p) for P p : Ill(p)});""",
}


@pytest.mark.parametrize("name", MODELS)
def test_symmetry_changes_only_the_work(name):
    merged, plain = (posterior(MODELS[name], tolerance=0, budget=10**8, symmetry=flag) for flag in (True, False))
    assert max(map(distance, merged.probs, plain.probs)) < 1e-12
    assert merged.evidence == pytest.approx(plain.evidence, rel=1e-12)
    assert merged.work < plain.work
