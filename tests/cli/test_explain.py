"""``show --explain``."""

from damopso.optimizer import Optimizer, study_of

RESULTS = "".join(f"{20 + 8 * i},{0.1 + i * 5 % 12 / 8},THF,{i},{i * 5 % 12}\n" for i in range(12))


def test_the_explanation_follows_the_summary_and_keeps_out_of_data(lab):
    lab.edit('solvent = { options = ["THF", "MeOH"] }', "")
    lab.edit('cost = "minimize"', "")
    lab.tell(lab.header + RESULTS, "--strategy extended")
    assert "of 12 results" in lab("show --explain").out.partition("Strategy")[2]
    piped = lab("show --explain --output -")
    assert (piped.out, "of 12 results" in piped.err) == (lab("show --output -").out, True)
    shares = lab("show --explain --json").json["explanation"]["importance"]
    assert shares["yield"]["temp"] > 0.9


def test_without_enough_results_or_a_record_it_says_so(lab, damopso):
    lab("ask -n 1")
    ended = lab("show --explain --json")
    assert ended.json["explanation"] is None
    assert "a model needs 3 results of an objective" in ended.err
    damopso("run zdt1 --state z.npz --evaluations 100")
    optimizer = Optimizer.load("z.npz")
    study_of(optimizer).swarm.drop_record()
    optimizer.save("z.npz")
    assert "kept only its front" in damopso("show zdt1 --state z.npz --explain").err
