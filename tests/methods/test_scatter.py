import numpy as np
import pytest

from prognostics.methods.general_path.scatter import Scatter, Whitening
from prognostics.methods.thinning import Thinned


@pytest.mark.parametrize("wander", [0.0, 0.4])
@pytest.mark.parametrize("empty", [0, 3])
def test_whitening_equals_the_dense_covariance_of_a_noisy_random_walk(wander, empty):
    random = np.random.default_rng(0)
    ages, residuals = np.cumsum(random.uniform(0.02, 0.2, 9)), random.normal(size=9)
    counts = np.append(np.zeros(empty), random.integers(1, 5, 9 - empty))
    whitening = Whitening.of(Thinned(ages[None], residuals[None], counts[None]), Scatter(0.1, wander, by_age=True))

    seen, walk = residuals[empty:], wander**2 * np.minimum.outer(ages[empty:], ages[empty:])
    covariance = walk + np.diag(0.1**2 / counts[empty:])
    to_walk = np.linalg.solve(covariance, walk[-1])
    white = np.linalg.solve(np.linalg.cholesky(covariance), seen)
    np.testing.assert_allclose(whitening.apply(residuals[None])[0], np.append(np.zeros(empty), white))
    assert whitening.log_determinant[0] == pytest.approx(np.linalg.slogdet(covariance)[1])
    assert whitening.to_walk[0] @ residuals == pytest.approx(to_walk @ seen)
    assert whitening.walk_variance[0] == pytest.approx(walk[-1, -1] - to_walk @ walk[-1])
