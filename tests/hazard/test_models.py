import numpy as np
import pandas as pd
import pytest

from quakeway.hazard.correlation import within_event
from quakeway.hazard.models import MODELS
from quakeway.hazard.models.base import Setting
from support import shared

# Check tables published by GEM with OpenQuake: model, table, quantity, relative tolerance.
TABLES = [
    ("boore-2014", "BSSA_2014_MEAN", "median", 0.02),
    ("boore-2014", "BSSA_2014_INTER_STD", "between", 0.02),
    ("boore-2014", "BSSA_2014_INTRA_STD", "within", 0.02),
]


def mechanism(rake):
    return "reverse" if 30 < rake < 150 else "normal" if -150 < rake < -30 else "strike-slip"


@pytest.mark.parametrize(("name", "table", "quantity", "tolerance"), TABLES)
def test_matches_the_published_check_table(name, table, quantity, tolerance):
    model = MODELS[name]
    rows = pd.read_csv(shared(f"data/shaking/gmm-verification/{table}.csv"), skipinitialspace=True)
    periods = {column: float(column) for column in rows if column[0].isdigit()} | {"pga": 0.0}
    for rake, part in rows.groupby("rup_rake"):
        km = part.filter(like="dist_").iloc[:, 0].to_numpy()
        setting = Setting(part.rup_mag.to_numpy(), km, part.site_vs30.to_numpy(), mechanism(rake))
        for column, period_s in periods.items():
            between, within = model.deviations(setting, period_s)
            found = {
                "median": np.exp(model.ln_median_g(setting, period_s)),
                "between": between,
                "within": within,
            }
            np.testing.assert_allclose(
                found[quantity], part[column], rtol=tolerance, err_msg=column
            )


def test_boore_at_the_reference_point_is_its_published_event_term():
    """At the hinge magnitude on reference rock, only e1 and the path term at h are left."""
    setting = Setting(np.array(5.5), np.array(0.0), np.array(760.0), "strike-slip")
    expected = 0.4856 + (-1.134 + 0.1917) * np.log(4.5) - 0.008088 * 3.5
    assert MODELS["boore-2014"].ln_median_g(setting, 0.0) == pytest.approx(expected)


def test_jayaram_baker_matches_its_authors_values():
    rows = pd.read_csv(shared("data/shaking/correlation/JAYARAM_BAKER_2009_reference.csv"))
    for row in rows[rows.vs30_clustering == 0].itertuples():
        found = within_event("jayaram-baker-2009", np.array(row.distance), row.period)
        assert found == pytest.approx(row.correlation)
