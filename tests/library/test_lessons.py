import re

import pytest

from observers.lessons import Place, every_lesson
from observers.lessons.measures import Measures, is_fair
from tests.checks.deciding import check_of

PLACES = [
    Place(name, k) for name, lesson in every_lesson().items() for k in range(len(lesson.steps))
]
each_step = pytest.mark.parametrize("place", PLACES, ids=lambda p: f"{p.name}-{p.index + 1}")


def test_there_are_eight_and_each_predicts_and_ends_in_a_challenge():
    assert len(every_lesson()) == 8
    for lesson in every_lesson().values():
        assert lesson.steps[0].question and lesson.steps[-1].challenge


@each_step
def test_every_number_in_the_text_is_true(place):
    step = place.step
    texts = [step.title, step.text]
    texts += (
        [step.question.text, *step.question.options, step.question.explanation]
        if step.question
        else []
    )
    texts += [step.challenge.hint, step.challenge.moral] if step.challenge else []
    assert set(re.findall(r"−?\d+(?:\.\d+)?", " ".join(texts))) == {
        fact.says for fact in step.facts
    }
    for fact in step.facts:
        value = Measures(place.scenario.replace(fact.given))[fact.measure]
        assert f"{value:.{len(fact.says.partition('.')[2])}f}" == fact.says.replace("−", "-")


@pytest.mark.parametrize("place", [p for p in PLACES if p.step.challenge], ids=lambda p: p.name)
def test_a_challenge_is_unmet_at_its_start_and_met_by_its_solution(place):
    challenge = place.step.challenge
    solved = place.scenario.replace(challenge.solution)
    before, after = Measures(place.scenario), Measures(solved)
    assert not all(goal.is_met(before[goal.measure]) for goal in challenge.goals)
    for goal in challenge.goals:
        assert goal.is_met(after[goal.measure]), after[goal.measure]
    assert is_fair(place, solved)
    assert not is_fair(place, solved.replace({"world.noise_scale": 0.123}))


def test_the_positivity_cards_actions_are_fair_in_its_challenge():
    place = Place("constant-gain", 2)
    offered = check_of(place.scenario, "positivity").actions
    found = check_of(place.scenario, "positivity", search=0).actions
    changes = [action.changes for action in (*offered, *found) if action.changes]
    assert len(changes) >= 3
    assert all(is_fair(place, place.scenario.replace(change)) for change in changes)
