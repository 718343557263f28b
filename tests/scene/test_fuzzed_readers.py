from tools.fuzz.scenes import fuzz


def test_only_the_projects_own_error_comes_out():
    outcomes, failures = fuzz(cases=1200)
    assert not failures, failures[0]
    assert min(outcomes["accepted"], outcomes["refused"]) > 200
