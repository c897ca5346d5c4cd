"""The titles, labels and sentences with which `life_answers` prints each method's answer."""

from metrospan.cli.calc.printing import Presentation

_LABELS = {
    "time_column": "times are in the unit of the column",
    "target": "target reliability",
    "life": "life at the target",
    "lower": "lower limit",
    "upper": "upper limit",
    "mean_life_lower": "lower limit of the mean",
    "mean_life_upper": "upper limit of the mean",
    "sd": "standard deviation",
    "n_failures": "failures",
    "n_units": "units",
    "n_values": "values",
    "n_lives": "lives",
    "formula": "",
}
_STATUSES = {
    "extrapolated": "The figure lies outside the range of the data, and rests on the law being right.",
    "beyond_data": "The life lies far beyond the data, so there is no figure.",
    "below_data": "The life lies far below the data, so there is no figure.",
    "no_failures": "Without failures the life cannot be estimated; at most it has a lower limit.",
    "no_passes": "Where all failed the life cannot be estimated; at most it has an upper limit.",
    "no_maximum": "The likelihood has no maximum.",
    "share_not_rising": "The share rejected does not rise with time, so the two points give no law.",
    "too_few_failure_times": "Too few different failure times to fit a law. `calc life-test` assumes a constant rate.",
    "one_value": "One value says nothing of the spread.",
    "values_alike": "All values are alike: their spread is below the last digit, and gives no limits.",
    "one_temperature": "A line needs two different temperatures.",
    "no_acceleration": "Life does not fall as the temperature rises, so the model does not apply.",
    "under_one_month": "That is less than one whole month.",
    "target_missed": "Too many changes are over the limit: the interval must be shorter than this period.",
    "too_few_changes": "Too few changes to show that the target is met.",
}
_FITS = {"median_life": "median", "log_likelihood": "ln L"}
_CONSTANT_RATE = "This assumes a constant failure rate."
_JJG, _BOOK = "JJG 1024-91", "Efremov"


def _entry(method: str, title: str, source: str, note: str = "", **labels: str) -> tuple[str, Presentation]:
    return method, Presentation(method, title, source, _LABELS | labels, _STATUSES, note)


PRESENTATIONS = dict(
    [
        _entry("life-table", "Observed reliability", f"{_JJG}, 3.1 to 3.3", rows="at the end of each period"),
        _entry("reliable-life", "Reliable life", f"{_JJG}, 3.4 to 3.7", factor="factor k_R"),
        _entry("life-test", "Life test", f"{_JJG}, 3.8", _CONSTANT_RATE, total_time="total time on test"),
        _entry(
            "arrhenius",
            "Accelerated life, lg life = a + b/T",
            f"{_JJG}, 3.9",
            life="life in use",
            use_kelvins="temperature of use, K",
            a="constant a",
            b="constant b, K",
            activation_energy_ev="activation energy, eV",
        ),
        _entry(
            "cheapest",
            "Cheapest interval that meets the target",
            f"{_JJG}, 4.1.1",
            "This assumes that each verification renews the instrument.",
            reliability="reliability at that interval",
            cost_per_time="cost per unit of time",
        ),
        _entry(
            "usage",
            "Interval in hours of use",
            f"{_JJG}, 4.1.4",
            _CONSTANT_RATE,
            interval_hours="hours of use",
            interval_months="months",
            whole_months="interval in whole months",
        ),
        _entry(
            "yearly-change",
            "Yearly-change method",
            f"{_JJG}, 4.1.5",
            "The standard judges by the observed share alone; its limits show how little a small sample proves.",
            n_changes="changes",
            n_over_limit="over the limit",
            observed_share="share within the limit",
            lower_share="lower limit of that share",
            upper_share="upper limit of that share",
        ),
        _entry("system", "System of independent devices", f"{_JJG}, 4.2"),
        _entry(
            "sample",
            "Sample summary",
            f"{_BOOK}, 3.1",
            lower="lower limit of the mean",
            upper="upper limit of the mean",
            largest_score="largest deviation, in standard deviations",
            normal_correlation="correlation with the normal law",
        ),
        _entry(
            "readings-needed",
            "Number of readings",
            f"{_BOOK}, 3.2.2",
            n_readings="readings needed",
            reached_error="error that they reach",
            n_readings_by_book="readings by the book's rounding",
        ),
        _entry(
            "budget",
            "Uncertainty budget",
            f"{_BOOK}, 3.3.4",
            "The sources are taken to be independent.",
            combined="combined standard uncertainty",
            expanded="expanded uncertainty",
            share="share of the variance",
        ),
        _entry("overall-probability", "Overall probability, MI-0", f"{_BOOK}, 5.1.2"),
        _entry(
            "complete-life",
            "Life from a complete sample, MO-1 and MO-2",
            f"{_BOOK}, 5.2",
            "The life is that of the Weibull law by least squares. It means something only if each time ended in a "
            "failure, and not at a scheduled visit.",
            **_FITS,
        ),
        _entry(
            "reject-rate",
            "Life from reject rates, MO-3",
            f"{_BOOK}, 5.3.2",
            "One point cannot show the shape of the law: it is assumed. Two points fix it, with no check on it.",
            life_at_constant_rate="life if the failure rate is constant",
            assigned_reliability="reliability at the assigned interval",
        ),
        _entry(
            "censored-life",
            "Life from a censored sample, MO-6 to MO-9",
            f"{_BOOK}, 5.3",
            "A high correlation does not prove a law. The limits hold every law that the likelihood cannot rule out.",
            curve="product-limit curve",
            **_FITS,
        ),
    ]
)
