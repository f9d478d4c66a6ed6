//! The header's table of contents. A type must come before the first call that uses it.

use crate::constants::{limits_and_version, statuses};
use Part::{Generated, Macros, Rust};

pub enum Part {
    /// The exports of a file in `capi/src`.
    Rust(&'static str),
    /// A file in `capi/header`, as it is.
    Macros(&'static str),
    Generated(fn() -> String),
}

pub const TOPICS: &[(&str, &[Part])] = &[
    (
        "Series, options, reports and models",
        &[
            Rust("types/status.rs"),
            Rust("types/series.rs"),
            Rust("types/options.rs"),
            Rust("types/report.rs"),
            Rust("types/model.rs"),
        ],
    ),
    ("Fit and predict", &[Rust("fit.rs"), Macros("20_fit.h")]),
    ("Fit in the least flash and memory", &[Rust("compact.rs"), Macros("25_compact.h")]),
    ("Fitted values and coefficients", &[Rust("fitted.rs")]),
    ("Stability", &[Rust("stability.rs"), Macros("30_stability.h")]),
    (
        "Fit with missing values, covariates and other extras",
        &[Rust("types/extras.rs"), Rust("extended.rs")],
    ),
    ("Forecast any model, with intervals", &[Rust("types/context.rs"), Rust("forecast.rs")]),
    (
        "Backtests and the bootstrap",
        &[
            Rust("inference/backtest.rs"),
            Rust("inference/bootstrap.rs"),
            Rust("inference/summary.rs"),
        ],
    ),
    (
        "The automatic model: forecasts with no settings",
        &[
            Rust("auto/model.rs"),
            Rust("auto/report.rs"),
            Rust("auto/fit.rs"),
            Rust("auto/series.rs"),
            Rust("auto/state.rs"),
            Rust("auto/contents.rs"),
        ],
    ),
    (
        "Choose the rank and the lags",
        &[Rust("select/grid.rs"), Rust("select/scores.rs"), Rust("select/validate.rs")],
    ),
    ("Clusters and dynamics", &[Rust("analysis.rs")]),
    ("Transform a series, and back", &[Rust("types/transform.rs"), Rust("prepare.rs")]),
    ("Plain, kernel and three-factor NMF", &[Rust("related.rs")]),
    (
        "Streams: learn one sample at a time",
        &[
            Rust("stream/setup.rs"),
            Rust("stream/samples.rs"),
            Rust("stream/models.rs"),
            Macros("40_stream.h"),
        ],
    ),
    ("Save and load", &[Rust("saved.rs")]),
    (
        "Statuses, limits and the version",
        &[Generated(statuses), Generated(limits_and_version), Rust("diagnose.rs")],
    ),
];
