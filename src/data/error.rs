//! Why a call was refused. The C statuses and their messages are generated from this one table.

use core::ffi::CStr;
use core::fmt;

use crate::linalg::Fault;

/// The result of any call that checks its input.
pub type Result<T> = core::result::Result<T, Error>;

macro_rules! error_kinds {
    ($($code:literal $name:ident $message:literal)*) => {
        /// The cause of a refusal. Its discriminant is the C status, and never changes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        #[repr(u8)]
        pub enum ErrorKind {
            $(#[doc = $message] $name = $code,)*
        }

        /// [`ErrorKind`] in a whole word. An [`Error`] then has no padding, which a small chip would
        /// copy byte by byte at every `?`.
        #[derive(Clone, Copy, PartialEq, Eq)]
        #[repr(usize)]
        #[allow(dead_code, reason = "`of` makes them")]
        enum Word {
            $($name = $code,)*
        }

        // A `match` would cost a table of 400 bytes wherever the compiler misses that it changes nothing.
        #[allow(unsafe_code)]
        impl Word {
            #[inline(always)]
            const fn of(kind: ErrorKind) -> Self {
                // SAFETY: the two enums have the same discriminants.
                unsafe { core::mem::transmute(kind as usize) }
            }

            #[inline(always)]
            const fn kind(self) -> ErrorKind {
                // SAFETY: as above.
                unsafe { core::mem::transmute(self as u8) }
            }
        }

        impl ErrorKind {
            /// The kind whose C status is `code`.
            pub const fn from_code(code: i32) -> Option<Self> {
                match code {
                    $($code => Some(Self::$name),)*
                    _ => None,
                }
            }

            /// One sentence that names the cause and, where there is one, the cure.
            pub fn message(self) -> &'static CStr {
                let text = match self {
                    $(Self::$name => concat!($message, "\0"),)*
                };
                CStr::from_bytes_until_nul(text.as_bytes()).unwrap_or_default()
            }
        }
    };
}

error_kinds! {
    1 NullPointer "a required pointer is null"
    2 MisalignedPointer "a pointer is not aligned for its type"
    3 OverlappingBuffers "an output or the workspace overlaps another buffer"
    4 SizeOverflow "a size or stride is too large to address"
    5 ZeroStride "a stride is zero along a dimension longer than one"
    6 ReservedNotZero "a reserved field is not zero: zero the struct first, or link a newer library"
    7 DimensionTooLarge "a dimension is past the library's stated limits"
    8 InputTooShort "an input buffer is shorter than its dimensions need"
    9 ParamsTooShort "the parameter buffer is too short for this model"
    10 WorkTooSmall "the workspace is smaller than the least size for these dimensions"
    11 OutputTooShort "an output buffer is too short"
    12 OutOfMemory "the allocator refused the memory that an owned model needs"

    20 NegativeValue "a value is negative: subtract the variable's minimum or apply min-max scaling to make the series non-negative"
    21 NanValue "a value is NaN: fill it, or opt in to missing values: in a fit with extras.missing and nmfvar_fit_extended (Rust: extended::fit), elsewhere with missing or allow_missing"
    22 InfiniteValue "a value is infinite"
    23 ValueTooLarge "a value is too large to fit in this precision: use larger units"
    24 NoVariables "the series has no variables"
    25 TooFewRows "the series has too few rows: it needs more than the lags, and enough for every fold or origin"
    26 VariableNeverObserved "a variable has no observed value"
    27 OutsideDomain "a value is outside the transform's domain: log needs values above 0, log1p above -1"

    40 RankZero "the rank must be at least 1"
    41 RankTooLarge "the rank exceeds the number of variables, or of rows after the lags"
    42 LagsZero "the number of lags must be at least 1"
    43 UnknownSolver "the solver is not one that this library has"
    44 InvalidTolerance "the tolerance must be finite and not negative"
    45 InvalidOption "an option is outside its documented range"
    46 IncompatibleOptions "these options cannot be used together: for intervals or simulation, fit with extras.noise set in nmfvar_fit_extended (Rust: extended::fit); for a penalty, a cap, a stream, NMF or a compact fit, leave options.solver at its default"
    47 InvalidPenalty "a penalty must be finite and not negative"
    48 InvalidRadiusCap "the cap on the spectral radius must be finite and positive"
    49 InvalidLevel "the level of an interval must lie strictly between 0 and 1"
    50 InvalidForgetting "the forgetting factor must lie above 0 and at most at 1"
    51 InvalidWindow "the window or season must be at least 1 and no longer than the series"
    52 InvalidGrid "the grid of candidates is empty, or the number of folds is out of range"
    53 ShapeMismatch "the dimensions of two arguments disagree"
    54 CovariateRows "the covariates need one row for each time point: a forecast also needs one for each step, which nmfvar_forecast takes as future_covariates"
    55 InvalidCovariate "a covariate is negative, NaN, infinite or too large"
    56 CovariateNotFinite "a covariate is NaN, infinite or too large: covariates must be known at every time"
    57 InvalidLagSet "use_lags must list at least one lag, in increasing order with no repeats, each from 1 to the number of lags in the options"

    60 InvalidModel "the model holds a negative, NaN or infinite parameter"
    61 HistoryWidth "the history has another number of variables than the model"
    62 HistoryTooShort "the history has fewer rows than the model looks back"
    63 ForecastOverflow "the forecast overflows: shorten the horizon, or cap the spectral radius with extras.max_radius"
    64 NeedsForecast "this model has covariates, a correction or a preparation: use nmfvar_forecast, or nmfvar_one_step for fitted values (Rust: forecast::forecast, forecast::one_step)"
    65 NotStationary "the model is not stationary, so it has no long-run mean: fit with extras.max_radius below 1"
    66 ResultOverflow "a result overflows this precision"
    67 Cancelled "the progress callback cancelled the call before it had a result"
    68 NeedsCorrectedRadius "this model has a residual correction: use nmfvar_corrected_radius (Rust: stability::corrected_radius)"

    80 NotSavedModel "these bytes are not a saved model: if they hold a stream, use nmfvar_stream_load (Rust: Stream::load)"
    81 Truncated "the saved bytes are cut short"
    82 Damaged "the saved bytes are damaged: the checksum or a field is wrong"
    83 NewerFormat "the bytes were saved in a newer format: upgrade the library"
    84 InvalidName "the name is not a C identifier, or is a keyword or reserved"
    85 NotAStream "this memory holds no stream of this precision: start one with nmfvar_stream_init (Rust: Stream::new), or read a saved model with nmfvar_load (saved::load)"
    86 StreamMismatch "the streams differ in variables, lags or forgetting"
    87 NoModelYet "the stream has no model yet: call nmfvar_stream_refit or nmfvar_stream_set_model first (Rust: refit, set_model)"
    88 OtherKindOfModel "these bytes hold the other kind of model: read an automatic model with nmfvar_auto_load (Rust: auto::load), and any other with nmfvar_load (saved::load)"
    89 NotThisModelsState "this memory holds no running state of this model: start one with nmfvar_auto_start (Rust: auto::State::start)"

    100 Internal "the library broke one of its own invariants, so the outputs of this call must not be used: please report it as a bug"
}

/// Why a call failed and, for a bad value, where that value is.
///
/// Every kind but [`ErrorKind::Internal`] is a refusal, after which no output has been changed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Error {
    kind: Word,
    // `NOWHERE` instead of `Option` keeps every `Result` small, which counts in flash.
    time: usize,
    var: usize,
}

const NOWHERE: usize = usize::MAX;

impl Error {
    #[inline(always)]
    pub(crate) const fn at(kind: ErrorKind, time: usize, var: usize) -> Self {
        Self { kind: Word::of(kind), time, var }
    }

    pub(crate) const fn in_variable(kind: ErrorKind, var: usize) -> Self {
        Self::at(kind, NOWHERE, var)
    }

    /// The same refusal, where the rows that were read came after `rows` others.
    pub(crate) const fn later(self, rows: usize) -> Self {
        Self { time: self.time.saturating_add(rows), ..self }
    }

    /// The same refusal, where the bad value is a covariate's.
    pub(crate) fn as_covariate(self) -> Self {
        if self.time == NOWHERE { self } else { Self { kind: Word::InvalidCovariate, ..self } }
    }

    /// The cause.
    #[inline(always)]
    pub const fn kind(&self) -> ErrorKind {
        self.kind.kind()
    }

    /// The row of the offending value, counted from zero.
    pub fn time(&self) -> Option<usize> {
        (self.time != NOWHERE).then_some(self.time)
    }

    /// The variable of the offending value, counted from zero.
    pub fn var(&self) -> Option<usize> {
        (self.var != NOWHERE).then_some(self.var)
    }
}

impl From<ErrorKind> for Error {
    #[inline(always)]
    fn from(kind: ErrorKind) -> Self {
        Self::at(kind, NOWHERE, NOWHERE)
    }
}

impl From<Fault> for Error {
    #[inline(always)]
    fn from(_: Fault) -> Self {
        ErrorKind::Internal.into()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(time) = self.time() {
            write!(f, "row {time}, ")?;
        }
        if let Some(var) = self.var() {
            write!(f, "variable {var}: ")?;
        }
        f.write_str(self.kind().message().to_str().unwrap_or_default())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ({self})", self.kind())
    }
}

impl core::error::Error for Error {}

/// Refuses with `kind` unless `condition` holds.
#[inline(always)]
pub(crate) fn ensure(condition: bool, kind: ErrorKind) -> Result<()> {
    if condition { Ok(()) } else { Err(kind.into()) }
}

/// The result of a call, or `None` if it was refused. A fault is no refusal.
#[inline(always)]
pub(crate) fn unless_refused<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() != ErrorKind::Internal => Ok(None),
        result => result.map(Some),
    }
}
