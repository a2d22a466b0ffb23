"""The rows of an analysis's tables. Each class names the columns that are read by name, with their types."""

import math
from collections.abc import Mapping
from typing import Any, Generic, TypeVar, get_type_hints

import pandas as pd


class Row:
    """A missing number is NaN, and any other missing value is None."""

    def __init__(self, cells: Mapping[Any, Any]) -> None:
        for name, kind in get_type_hints(type(self)).items():
            cell = cells[name]
            if cell is None or (isinstance(cell, float) and math.isnan(cell)):
                cell = math.nan if kind is float else None
            setattr(self, name, cell)


R = TypeVar("R", bound=Row)


class Rows(list[R], Generic[R]):
    """A table as typed rows. `frame` has all its columns."""

    def __init__(self, kind: type[R], frame: pd.DataFrame) -> None:
        super().__init__(map(kind, frame.to_dict("records")))
        self.frame = frame


class Interval(Row):
    lower: float
    upper: float


class Chance(Interval):
    """A probability of ruin, whose predictive figure is the mean."""

    mean: float
    mcse: float
    median: float


class Ruin(Chance):
    capital: float
    horizon: float


class RuinAndLimit(Ruin):
    asymptotic_median: float
    ratio: float


class Sensitivity(Ruin):
    case: str
    threshold: float
    exceedances: float
    no_net_profit: float


class Retention(Chance):
    retention: float
    limit: float
    loading: float
    cost: float
    no_net_profit: float
    capital: float
    capital_mcse: float
    best: bool
    tied: bool
    chosen: bool
    horizon: float
    capital_horizon: float


class Layer(Row):
    """The chances are means over the draws."""

    treaty: str
    price: float
    recoveries_median: float
    recoveries_lower: float
    recoveries_upper: float
    attachment: float
    attachment_lower: float
    attachment_upper: float
    exhaustion: float
    exhaustion_lower: float
    exhaustion_upper: float
    technical_premium_median: float
    technical_premium_lower: float
    technical_premium_upper: float


class Amount(Row):
    predictive: float
    mcse: float


class Deficit(Amount):
    capital: float


class Expectation(Amount, Interval):
    quantity: str
    median: float


class ReturnPeriod(Row):
    years: int
    loss: float
    loss_mcse: float
    largest_claim: float
    largest_claim_mcse: float


class Quantile(Row):
    probability: float
    total: float
    mcse: float


class PastYear(Row):
    year: int
    observed: float
    still_to_come: float
    level: float
    claims: int
    share_of_year: float


class Share(Row):
    source: str
    share: float


class Step(Row):
    step: str
    amount: float
    mcse: float


class Driver(Row):
    kind: str
    name: str
    required: float
    required_mcse: float
    change: float


class AtRuin(Amount):
    quantity: str


class Need(Amount):
    """A required premium or capital."""

    horizon: float
    plug_in: float


class Capital(Need, Interval):
    reason: str | None


class RequiredCapital(Capital):
    probability: float


class Measure(Capital):
    measure: str
    level: float
    coverage: float


class Outcome(Row):
    """Ruin from the capital held, and the capital required, under some other assumption."""

    horizon: float
    no_net_profit: float
    ruin: float
    ruin_mcse: float
    required: float
    required_mcse: float


class Stressed(Outcome):
    name: str
    frequency: float
    severity: float
    premium: float
    loss: float
    net_loss: float


class Case(Outcome):
    case: str


class TailAlone(Outcome):
    tail: str
    weight: float


class ReverseStress(Row):
    stress: str
    change: float
    mcse: float


class Family(Row):
    name: str
    title: str
    weight: float
    elpd_diff: float
    dse: float
    r_hat: float
    ess: float
    divergences: int
    converged: bool
    sampler: str


class Parameter(Interval):
    tail: str
    parameter: str
    median: float


class Prior(Row):
    tail: str
    parameter: str
    prior: str
    meaning: str


class TailIndex(Interval):
    estimator: str
    xi: float
    k: int
    threshold: float


class ArrivalTest(Row):
    test: str
    finding: str
    failed: bool


class Comparison(Interval):
    """An observed amount against the model's replicates."""

    observed: float
    median: float
    p_value: float
    failed: bool


class PredictiveCheck(Comparison):
    statistic: str


class Backtest(Comparison):
    period: str


class Simulated(Row):
    event: str
    amount: float
    exact: float
    simulated: float
    standard_error: float
    paths: int
    failed: bool


class Segment(Interval):
    segment: str
    folder: str
    claims: int
    premium: float
    no_net_profit: float
    capital: float
    capital_mcse: float
    plug_in: float
    value_at_risk: float
    value_at_risk_mcse: float
    coverage: float
    treaties: list[str]
    warnings: list[str]
    error: str | None


class Allocated(Row):
    line: str
    stand_alone_capital: float
    capital: float
    stand_alone_shortfall: float
    shortfall: float


class LayerOfLine(Layer):
    line: str
