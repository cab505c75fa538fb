import itertools
import random
from xml.etree import ElementTree

import pytest
import sympy
import ziamath

import symq
from symq.models.chain import Chain
from symq.models.course import entry_titles
from symq.models.state_space import StateSpace
from symq.render.diagrams.shapes import LABEL_SCALE
from symq.render.diagrams.window import window_of

CHAINS = [name for name in entry_titles() if isinstance(symq.load(name)._request.model, Chain)]


def labels(model):
    picture = model.diagram()._picture
    return [node.label.text for node in picture.nodes], [edge.label.text for edge in picture.edges]


def assert_clear(picture):
    boxes = [each.box for each in (*picture.nodes, *picture.edges)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    for edge in picture.edges:
        width, _ = ziamath.Latex(edge.label.latex, size=100 * LABEL_SCALE, inline=True).getsize()
        assert width / 100 <= 2 * edge.box.half.real + 0.5


def test_a_symbolic_queue_shows_its_threshold_and_its_end():
    states, rates = labels(symq.load("M/M/c/K"))
    assert states == ["0", "1", "⋯", "c − 1", "c", "c + 1", "⋯", "K − 1", "K"]
    assert sorted(set(rates)) == sorted(["λ", "μ", "2μ", "(c − 1)μ", "cμ"])


@pytest.mark.parametrize("name", ["M/M/c/K", "M/M/c/K/M", "M/M/c/c"])
def test_symbolic_labels_are_the_rates_of_the_chain_at_other_sizes(name):
    chain = symq.load(name)._request.model
    sizes = {size: sympy.Integer({"c": 5, "K": 11, "M": 14}[size.name]) for size in chain.sizes()}
    window, space = window_of(chain), StateSpace(chain.with_values(sizes))
    shown = {ends: rates for ends, rates in window.arrows.items() if all(window.states[end] for end in ends)}
    assert len(shown) >= 4
    for ends, (rate,) in shown.items():
        source, target = (int(window.states[end][0].subs(sizes)) for end in ends)
        assert sympy.expand(rate.subs(sizes) - space.rates[source][target]) == 0


@pytest.mark.parametrize("name", CHAINS)
def test_no_label_covers_another_or_a_state(name):
    assert_clear(symq.load(name).diagram()._picture)


@pytest.mark.parametrize("seed", range(15))
def test_random_chains_show_every_arrow(seed):
    rng = random.Random(seed)
    names = [f"s{k}" for k in range(rng.randint(2, 7))]
    pairs = rng.sample(every := list(itertools.permutations(names, 2)), rng.randint(1, min(len(every), 14)))
    picture = symq.chain({pair: f"r_{k}" for k, pair in enumerate(pairs)}).diagram()._picture
    assert_clear(picture)

    def nearest(point):
        return next(node.label.text for node in picture.nodes if node.holds(point, 0.2))

    drawn = {(nearest(e.curve.at(0)), nearest(e.curve.at(1))): e.label.latex for e in picture.edges}
    assert drawn == {pair: symq.latex(f"r_{k}") for k, pair in enumerate(pairs)}


def test_odd_names_stay_text(compile_tex):
    model = symq.chain({("a_b & <c>", "café 5%"): "x", ("café 5%", "a_b & <c>"): "y"}, title="<script> & #1")
    assert ElementTree.fromstring(model.diagram().svg())[0].text == "<script> & #1"
    slides = model.derive().render("beamer")
    assert "tikzpicture" in slides
    compile_tex(slides)


@pytest.mark.parametrize(
    ("suffix", "start"), [("svg", b"<svg"), ("png", b"\x89PNG"), ("tex", b"\\begin{tikzpicture}"), ("pdf", b"%PDF")]
)
def test_the_ending_chooses_the_format(run, tmp_path, suffix, start, compile_tex):
    assert run("diagram", "M/M/c", "--set", "c=2", "-o", path := tmp_path / f"chain.{suffix}")[0] == 0
    assert path.read_bytes().startswith(start)


def test_a_derivation_as_a_pdf(run, tmp_path, compile_tex):
    assert run("derive", "M/M/1", "N", "--format", "beamer", "-o", tmp_path / "deck.pdf")[0] == 0
    assert (tmp_path / "deck.pdf").read_bytes().startswith(b"%PDF")


def test_refusals(run, tmp_path, monkeypatch):
    assert "no Markov chain" in run("diagram", "M/G/1")[2]
    assert ".svg, .png" in run("diagram", "M/M/1", "-o", tmp_path / "chain.gif")[2]
    monkeypatch.setenv("PATH", "")
    assert "Install TeX Live" in run("diagram", "M/M/1", "-o", tmp_path / "chain.pdf")[2]
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("jump", [2, 5, 10])
def test_long_jumps_reach_every_state_shown(jump):
    model = symq.chain({"n -> n + 1": "lambda", f"n -> n - {jump}": "mu"}, states={"n": "0..inf"})
    window = window_of(model._request.model)
    served = {target for (_, target), rates in window.arrows.items() if sympy.Symbol("mu") in rates}
    assert served == {cell for cell, state in window.states.items() if state}


def test_equal_rates_into_the_dots_are_all_listed():
    arrows = {"n -> n + 1": "a", "n -> n + 2": "a", "n -> n - 1": "mu"}
    assert "a, a" in labels(symq.chain(arrows, states={"n": "0..inf"}))[1]
