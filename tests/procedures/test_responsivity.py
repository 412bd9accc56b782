from tests.checks import assert_near_truth, run_and_replay


def test_finds_the_hidden_responsivity():
    document = run_and_replay("responsivity", step=20, warm_up=600)
    assert_near_truth(document, "s_v")
    s_v = document["results"]["s_v"]
    assert 0.001 < s_v["U"] / s_v["value"] < 0.015
