import numpy as np
import pytest
from PyTCI.models import propofol, remifentanil

from sopor.errors import InputError
from sopor.physiology import Body, eleveld, eleveld_remifentanil, minto, schnider

RATES = np.repeat([100.0, 0, 12], [30, 150, 420])


@pytest.mark.parametrize(
    ("ours", "peer", "tolerance"),
    [
        (minto, remifentanil.Minto, 0.005),
        (eleveld_remifentanil, remifentanil.Eleveld, 0.005),
        # pytci has Schnider's constants rounded, and Eleveld's Q2 relative to the reference man's maturity.
        (schnider, propofol.Schnider, 0.01),
        (eleveld, propofol.Eleveld, 0.03),
    ],
)
def test_the_effect_site_agrees_with_pytci(ours, peer, tolerance):
    rng = np.random.default_rng(0)
    for sex in ("male", "female") * 3:
        age, weight, height = (int(each) for each in rng.integers([18, 50, 160], [88, 90, 195]))
        theirs = peer(age, weight, height, sex[0])
        theirs.set_integrator("exact")
        expected = []
        for rate in RATES[::30]:
            theirs.giveoverseconds(rate / 60, 30)
            expected.append(theirs.xeo)
        body = Body(sex=sex, age_years=age, weight_kg=weight, height_cm=height)
        np.testing.assert_allclose(ours(body).infuse(RATES)["ce_ug_ml"][29::30], expected, rtol=tolerance)


def test_minto_refuses_the_obese():
    with pytest.raises(InputError, match=r"minto model.*use the eleveld"):
        minto(Body(sex="female", age_years=40, weight_kg=130, height_cm=160))
