from tests.bench import rush


def test_a_tiny_january_rush_loses_and_doubles_nothing(tmp_path):
    outcome = rush.measure(tmp_path, f"sqlite:///{tmp_path}/portal.db", 4, seconds=240)
    assert (outcome.flaws, outcome.failures) == ([], [])
    assert (len(outcome.read), outcome.done["PDFs"], outcome.done["of the mailing"]) == (4, 4, 4)
