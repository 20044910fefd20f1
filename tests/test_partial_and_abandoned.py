"""Results that lack a value, and designs that are never run."""

import numpy as np
import pytest

from damopso import Integer, Optimizer, minimize

NAN = np.nan


def bowls(x):
    return np.column_stack([((x - 0.25) ** 2).sum(axis=1), ((x - 0.75) ** 2).sum(axis=1)])


@pytest.mark.parametrize("strategy", ["extended", "paper", "guided"])
def test_an_abandoned_design_gives_its_budget_back_and_may_come_again(strategy):
    optimizer = Optimizer([Integer(0, 3)], strategy=strategy, max_evaluations=4, swarm_size=4)
    optimizer.abandon(optimizer.ask(4).ids[:3])
    result = optimizer.run(lambda x: (x[0], -x[0]))
    assert result.record.status.tolist() == ["abandoned"] * 3 + ["ok"] * 4
    assert (result.n_evaluations, result.n_failed, len(result)) == (4, 0, 4)


def test_an_abandoned_batch_teaches_the_model_nothing():
    optimizer, x = Optimizer([(0, 1)] * 2, strategy="guided", seed=1), np.random.default_rng(0)
    x, probes = x.random((2, 12, 2))
    optimizer.add(x, bowls(x))
    before = optimizer.predict(probes)
    optimizer.abandon(optimizer.ask(6))
    np.testing.assert_allclose(optimizer.predict(probes), before, atol=0.01)


def test_only_a_pending_design_can_be_abandoned_and_it_cannot_be_told_later():
    optimizer = Optimizer([(0, 1)], record=True)
    optimizer.ask(3)
    optimizer.tell(0, [1])
    with pytest.raises(ValueError, match="0"):
        optimizer.abandon([1, 0])
    assert optimizer.pending.ids.tolist() == [1, 2]
    optimizer.abandon(1)
    with pytest.raises(ValueError, match="1"):
        optimizer.tell(1, [1])
    with pytest.raises(ValueError, match=r"abandoned.*add\(\)"):
        optimizer.correct(1, [1])


def test_a_partial_result_waits_off_the_front_until_it_is_filled_in():
    optimizer = Optimizer([(0, 1)], seed=1)
    optimizer.tell(optimizer.ask(2), [[1, NAN], [5, 5]], g=[[NAN], [0]], partial=True)
    assert (optimizer.record.status.tolist(), optimizer.n_failed) == (["incomplete", "ok"], 0)
    optimizer.correct(0, [NAN, 2], [NAN], partial=True)
    assert optimizer.result().f.tolist() == [[5, 5]]
    optimizer.correct(0, [NAN, NAN], [-1], partial=True)
    assert (optimizer.result().f.tolist(), optimizer.result().g.tolist()) == ([[1, 2]], [[-1]])


def test_the_model_learns_the_values_that_a_partial_result_has():
    x, late = np.linspace(0, 0.4, 5)[:, None], np.linspace(0.5, 1, 6)[:, None]
    optimizer = Optimizer([(0, 1)], strategy="guided", seed=1)
    optimizer.add(x, np.hstack([np.sin(9 * x), x]))
    optimizer.add(late, np.hstack([np.sin(9 * late), late * NAN]), partial=True)
    assert optimizer.predict([0.85])[0][0, 0] == pytest.approx(np.sin(9 * 0.85), abs=0.05)


def test_failures_before_any_success_keep_the_values_that_they_had():
    optimizer = Optimizer([(0, 1)], objective_names=["u", "v"], record=True)
    optimizer.tell(optimizer.ask(2), [[1, NAN], [2, NAN]])
    assert (optimizer.record.f[:, 0].tolist(), optimizer.n_failed) == ([1, 2], 2)


def test_a_partial_result_needs_the_record():
    optimizer = Optimizer([(0, 1)], record=False)
    with pytest.raises(ValueError, match="record=False"):
        optimizer.tell(optimizer.ask(1), [1, NAN], partial=True)
    assert len(optimizer.pending) == 1


def test_results_survive_narrowing_and_widening_with_constraints():
    def study(high, **options):
        limit = {"constraints": lambda x: x[0] - 0.9, "max_evaluations": 40, "seed": 1}
        return minimize(lambda x: (x[0], -x[0]), [(0, high)], **limit, **options)

    again = study(1, start_from=study(0.2, start_from=study(1)))
    assert again.record.status.tolist() == ["ok"] * 120


@pytest.mark.parametrize(
    "edit",
    [
        lambda optimizer: optimizer.discard(-1),
        lambda optimizer: optimizer.correct(-1, [3, NAN], partial=True),
        lambda optimizer: optimizer.add([0.7], [3, NAN], partial=True),
    ],
    ids=["discard", "correct", "add"],
)
def test_an_older_checkpoint_does_not_undo_an_edit(edit, tmp_path):
    optimizer = Optimizer([(0, 1)], max_evaluations=4, x0=[0.5], f0=[1, 2], seed=1)
    optimizer.save(tmp_path / "study.npz")
    edit(optimizer)
    before = optimizer.record
    after = optimizer.run(lambda x: (x[0], -x[0]), checkpoint=tmp_path / "study.npz").record
    assert after.status[:-4].tolist() == before.status.tolist()
    np.testing.assert_array_equal(after.f[:-4], before.f)


def test_an_older_checkpoint_is_known_again_after_another_run_and_a_correction(tmp_path):
    def run(n, **options):
        callback = {"callback": lambda o: o.n_evaluations >= n}
        return optimizer.run(lambda x: (x[0], -x[0]), **callback, **options)

    optimizer = Optimizer([(0, 1)], max_evaluations=12, swarm_size=4, seed=1)
    run(4, checkpoint=tmp_path / "study.npz")
    run(8)
    optimizer.discard(0)
    status = run(12, checkpoint=tmp_path / "study.npz").record.status
    assert status.tolist() == ["discarded"] + ["ok"] * 11
