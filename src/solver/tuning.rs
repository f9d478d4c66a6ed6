//! Every constant and schedule of the solver that was chosen by trial, each with its reason.
//!
//! A *rounding* is the precision's ε. A *goal* is a gain, as a fraction of the loss.

use crate::data::Shape;
use crate::linalg::Real;

// Defaults.

/// Squared, this is about the least gain that double precision can tell from none.
pub(super) const TOLERANCE: f64 = 1e-7;
/// In single precision the tolerance is this many roundings instead, for the same reason.
pub(super) const TOLERANCE_ROUNDINGS: f64 = 256.0;
/// Far more than real series take, so that only a pathological fit is cut short.
pub(super) const MOST_ITERATIONS: u32 = 10_000;
/// The multiplicative updates converge so slowly that a tighter tolerance would never be met.
pub(super) const MULTIPLICATIVE_TOLERANCE: f64 = 1e-4;
pub(super) const MULTIPLICATIVE_ITERATIONS: u32 = 200_000;

// Starts.

/// How many starts must run when they agree. Local optima multiply with the rank, and even at a low one
/// each further start nearly halves the chance that all have missed the best.
pub(super) const fn quorum(rank: usize) -> u16 {
    rank as u16 + 4
}

/// Each start that ends close to the best optimum, but not at it, calls for this many more.
pub(super) const STARTS_PER_RIVAL: u32 = 2;

/// Where starts are dear, they need not go on for long once they agree.
pub(super) fn affordable_quorum(most_starts: u32) -> u32 {
    if most_starts < MOST_STARTS { (most_starts / 5).max(9) } else { most_starts }
}

/// How many starts in a row must find nothing better. Each factor is then drawn again some twenty
/// times.
pub(super) const fn patience(rank: usize) -> u16 {
    6 * rank as u16
}

/// Bounds the time of a fit whose starts never agree. An iteration costs about P·Q².
pub(super) fn most_starts(shape: &Shape) -> u32 {
    let affordable = 6_000_000 / shape.n_vars.max(1) / shape.rank.pow(2).max(1);
    (affordable as u32).clamp(BRIEF_STARTS, MOST_STARTS)
}
const MOST_STARTS: u32 = 250;

/// A brief search ends when this many starts agree, or as many as there are factors, or this many have
/// run. What it may miss is far less than the error of a validation's scores.
pub(super) const BRIEF_QUORUM: u16 = 4;
pub(super) const BRIEF_STARTS: u32 = 10;

/// Whether a start is made from scratch although starts disagree, `fruitless` starts after the best was
/// found. The first few are. So are two in five once variations have long failed, since some optima
/// share too little with any better one.
pub(super) const fn is_from_scratch(start: u32, fruitless: u32) -> bool {
    start < 3 || fruitless >= 10 && start % 5 >= 3
}

/// The chance that a variation draws a factor again, beside the one that it must. One new factor
/// mostly turns back into the old, and many lose what the best model has got right.
pub(super) fn redrawn_share<T: Real>(rank: usize) -> T {
    (T::of(3.5) / T::count(rank)).at_most(T::of(0.6))
}

/// Observations drawn for each centre, to seed it and again to refine it. More make no better start.
pub(super) const DRAWS_PER_CENTRE: usize = 4;
/// The most that one observation may outweigh its centre, which keeps their sum from overflowing.
pub(super) const HEAVIEST_DRAW: f64 = 1e6;
/// Under multiplicative updates a zero never moves, so this much is spread over each centre.
pub(super) const CENTRE_FLOOR: f64 = 0.01;
/// A warm start's factor whose level is this many times the data's is far too large for them. It
/// would only cost precision, so it starts from zero.
pub(super) const IMPLAUSIBLE_LEVEL: f64 = 64.0;

// Screening.

/// A start is near enough to its optimum to be ranked once it meets this goal.
pub(super) const SCREENING_GOAL: f64 = 2e-5;
/// Two starts whose losses are this close have found the same optimum, or one as good.
pub(super) const SAME_OPTIMUM: f64 = 4e-4;
/// Two losses are close if they differ by less than this share.
pub(super) const CLOSE: f64 = 0.01;
/// A start that is close behind the best is bound for it once each of its factors is within this cosine
/// of one of the best's. On real series that is wrong about once in 1,000 times.
pub(super) const ALIKE_COSINE: f64 = 0.97;
/// A start is expected to gain at most this many more steps' worth at its present rate.
pub(super) const STEPS_AHEAD: f64 = 15.0;
/// The weight of the latest step in that rate, which so follows the last two or three.
pub(super) const RATE_SMOOTHING: f64 = 0.6;
/// Before this many steps the rate says too little to rank a start by.
pub(super) const LEAST_SCREENING_STEPS: u32 = 4;

// Convergence.

/// Steps without measurable progress after which only rounding is left.
pub(super) const PATIENCE: u32 = 40;
/// A gain that has fallen to this share of the last mark is progress, though the loss cannot show it.
pub(super) const MEASURABLE_FALL: f64 = 0.5;
/// The error in a loss, which is a difference of terms as large as the targets' scatter.
pub(super) const LOSS_ROUNDINGS: f64 = 16.0;
/// At an exact optimum a step still moves the fitted values by this many roundings of the targets'
/// spread, and of their level.
pub(super) const GAIN_ROUNDINGS: [f64; 2] = [16.0, 2.0];

// Extrapolation, after Ang and Gillis (arXiv:1805.06604).

/// The first steps are long and change direction, so it begins low.
pub(super) const FIRST_MOMENTUM: f64 = 0.3;
/// A failure wastes a step, so momentum rises slowly with each success and falls fast with a failure.
pub(super) const MOMENTUM_GROWTH: f64 = 1.2;
pub(super) const MOMENTUM_CUT: f64 = 0.67;
/// It stays below the last value that failed. That ceiling rises slower still, as the valley changes.
pub(super) const CEILING_GROWTH: f64 = 1.01;

// The Θ step.

/// Whether a step looks for inputs to add, after `quiet` steps that added none. That is the dearest
/// part of a step and finds less and less, so the gaps double, up to eight.
pub(super) const fn is_pricing_due(quiet: u32) -> bool {
    (quiet + 1).is_power_of_two() || quiet % 8 == 7
}

/// How many inputs enter a support of `len` together. It so grows geometrically.
pub(super) const fn entry_batch(len: usize) -> usize {
    4 + len / 2
}

/// Whether a plan may keep a transposed copy of part of the table. It pays only with vectors.
pub(super) const TRANSPOSES: bool = crate::linalg::MAX_LANES > 1;

/// An input enters only if it would move the fit by more than this many roundings, or it would
/// enter and leave for ever.
pub(super) const ENTRY_ROUNDINGS: f64 = 8.0;
/// A pivot is at least this many roundings of its input's size.
pub(super) const PIVOT_ROUNDINGS: f64 = 8.0;
/// A row whose step overflows is damped, this much more each time. It is rare, so few tries matter
/// more than the least damping.
pub(super) const DAMPING_GROWTH: f64 = 32.0;
/// The share of an input's size that the support must leave unexplained for it to enter in the
/// middle of a batch. One tiny pivot is an exchange that the next step settles, but several in a
/// row overflow.
pub(super) const LEAST_NOVELTY: f64 = 1e-3;

// The working set.

/// Whether a complete table would not pay: it costs as much as P / Q passes over the series, and a
/// working set needs a few dozen.
pub(super) const fn is_wide(shape: &Shape) -> bool {
    shape.n_vars > 48 * shape.rank
}

/// A working set is young until it has more slots than this for each factor.
pub(super) const YOUNG_SLOTS_PER_FACTOR: usize = 16;
/// With more than this, it holds a near stand-in for most inputs that it lacks.
pub(super) const AMPLE_SLOTS_PER_FACTOR: usize = 32;

/// How many inputs a refresh brings in, when `used` have a weight and the set has `room` for all.
///
/// Eight for each factor cost about what the pass over the series does. A young set takes half as
/// many, since the inputs that a fit wants in its first steps are mostly not those that it ends with.
/// A set that is nearly full of inputs in use still turns over an eighth.
pub(super) fn refresh_batch(rank: usize, used: usize, room: usize, young: bool) -> usize {
    ((8 * rank).max(used / 4) >> usize::from(young)).min((room - used).max(room / 8 + 1))
}

/// A later start that begins with a refresh takes this many inputs for each factor: enough to set out
/// on its own way.
pub(super) const FIRST_INPUTS_PER_FACTOR: usize = 2;

/// The steps until the next refresh, `steps` into a descent. Missing inputs turn up less and less
/// often, but weights in an aggregate wait for a refresh to move.
pub(super) fn refresh_interval(steps: u32, young: bool, aggregated: bool) -> u32 {
    let least = if young && !aggregated { 4 } else { 2 };
    (least + steps).min(if aggregated { STEPS_BETWEEN_REFRESHES } else { 100 })
}

/// How long a descent makes do with a working set that it knows to be lacking.
const STEPS_BETWEEN_REFRESHES: u32 = 8;
/// All the steps after a refresh gain about this many times what the first does.
pub(super) const REACH_PER_GAIN: f64 = 3.0;
/// The set lacks less with each start, so what refreshes have gained counts for less.
pub(super) const REACH_DECAY: f64 = 0.5;
/// While a start is screened, an input must promise this goal to be brought in. It is well under
/// [`SCREENING_GOAL`], so what stays out cannot change the ranking.
pub(super) const SCREENING_ENTRY_GOAL: f64 = 1e-6;

// Memory.

/// Targets in a block: as many as the kernels can use, and as few as they can bear.
pub(super) const LONGEST_BLOCK: usize = 512;
pub(super) const SHORTEST_BLOCK: usize = 16;
/// The most slots worth having: an iteration's cost grows with them.
pub(super) const MOST_SLOTS: usize = 1536;
/// A fit asks for at most this many copies of its series, which leaves room for another in four, or for
/// this many bytes if that is more, which leaves some of 16 MiB.
pub(super) const MOST_COPIES: usize = 3;
pub(super) const MODEST_BYTES: usize = 63 << 18;
/// However much it is given, a plan spends at most about this many values on each of the table, the
/// rows' factorisations and a copy of the series.
pub(super) const MOST_VALUES: usize = 11 << 20;
/// With a complete table the series is read only twice, so a copy pays only while it fits a cache.
pub(super) const MOST_CACHED_VALUES: usize = MOST_VALUES / 64;

/// The least support that the factorisations of a working set have room for. A row seldom uses half of
/// a large set, and the memory is better spent on more slots.
pub(super) fn longest_support(slots: usize, rank: usize) -> usize {
    if LIMITS_SUPPORTS {
        slots.min((5 * slots / 8).max(least_room(rank) + rank).max(64))
    } else {
        slots
    }
}
/// A small chip has no large sets, and so links no code for that limit.
pub(super) const LIMITS_SUPPORTS: bool = !cfg!(target_os = "none");

/// The least room in a working set: two inputs for each factor, and some to rotate through. The
/// header's `NMFVAR_FIT_MIN_WORK_BYTES` depends on it.
pub(super) const fn least_room(rank: usize) -> usize {
    2 * rank + 8
}

// The result.

/// A factor is redundant if dropping it raises the loss by no more than this share, or by this many
/// roundings. Both are far below any tolerance that a fit can meet.
pub(super) const REDUNDANT_SHARE: f64 = 1e-11;
pub(super) const REDUNDANT_ROUNDINGS: f64 = 8.0;
/// A fit whose residuals are within this many roundings of the data is exact.
pub(super) const EXACT_ROUNDINGS: f64 = 64.0;

/// The compact solver. The header's `NMFVAR_FIT_COMPACT_MIN_WORK_BYTES` depends on the first three.
pub(super) mod compact {
    /// A start is screened on no more inputs than there are slots. With five for each factor, nearly all
    /// starts on real series are ranked as they would be on every input.
    pub(crate) const fn least_slots(rank: usize) -> usize {
        5 * rank + 9
    }

    /// The most weights of a row that are solved for together: all the slots at rank one, and otherwise
    /// up to twice a row's share. The memory for that grows with its square.
    pub(crate) fn order(slots: usize, rank: usize) -> usize {
        slots.min(4 + 2 * slots / rank.saturating_add(1))
    }

    /// The targets that a pass for the gradients takes at a time. Fewer spend their time between loops.
    pub(crate) fn stretch(slots: usize) -> usize {
        (slots & !3).max(32)
    }

    /// The other passes take as many as fit, up to this. A sum of more would lose accuracy.
    pub(crate) const LONGEST_STRETCH: usize = 256;
    /// A row is factorised anew in each step, so more slots cost more time than they save.
    pub(crate) const MOST_SLOTS: usize = 192;
    /// The share that a row's solve adds to the diagonal, which keeps it above the error in a pivot.
    pub(crate) const DAMPING_ROUNDINGS: f64 = 16.0;

    /// How many new inputs a refresh may bring in. Their moments cost about what its gradients do.
    pub(crate) const fn batch(rank: usize) -> usize {
        6 * rank
    }

    /// A set with `room` for inputs takes this many new ones, even if all that it has are in use.
    pub(crate) const fn least_turnover(room: usize) -> usize {
        room / 8 + 1
    }

    /// As the default solver's, for a set that is always young.
    pub(crate) fn refresh_interval(steps: u32, aggregated: bool) -> u32 {
        steps.saturating_add(4).min(if aggregated { super::STEPS_BETWEEN_REFRESHES } else { 100 })
    }
}

/// The augmented Lagrangian that caps the spectral radius. It scales the factors by a vector v.
pub(crate) mod cap {
    /// Bounds an attempt whose multipliers never come to rest.
    pub(crate) const MOST_ROUNDS: u32 = 400;
    /// A fit that resumes another begins near its answer.
    pub(crate) const RESUMED_ROUNDS: u32 = 24;
    /// The multipliers move again soon, so solving each round exactly would be wasted.
    pub(crate) const STEPS_PER_ROUND: u32 = 12;
    /// An attempt is at rest after this many rounds without change.
    pub(crate) const CALM_ROUNDS: u32 = 3;
    /// The finest change that counts, as a share of the loss: the default tolerance.
    pub(crate) const FINEST_CHANGE: f64 = super::TOLERANCE;
    /// A model at rest is preferred to one that was better by this share in passing.
    pub(crate) const REST_ALLOWANCE: f64 = 1e-4;
    /// No other attempt can gain more than the cap has cost, so none is made below this share.
    pub(crate) const NEGLIGIBLE_COST: f64 = 1e-3;
    /// The problem has local optima, so there are several attempts: how fast v may move at first, and
    /// the ratio between neighbouring factors' v. A slow v stays near the uncapped fit. A tilted one
    /// finds the fits where factors draw freely on others that ignore them, which adds no radius.
    pub(crate) const SLOW: f64 = 0.5;
    pub(crate) const FREE: f64 = 10.0;
    pub(crate) const TILT: f64 = 30.0;
    /// v stays within this factor of one, so that the multipliers keep their precision.
    pub(crate) const WIDEST: f64 = 1e4;
    /// Choosing v is cheap beside a round, so it may take many sweeps.
    pub(crate) const BALANCING_SWEEPS: usize = 100;
    /// A multiplier's first rate, as a share of its factor's stiffness. A full step would overshoot,
    /// since the factors give way together.
    pub(crate) const FIRST_RATE: f64 = 0.05;
    /// The least stiffness, as a share of the targets' scatter, so that no multiplier is stuck.
    pub(crate) const LEAST_STIFFNESS: f64 = 1e-6;
    /// The right rate is unknown. It is cut after an overshoot, and grows while a value creeps: while
    /// each change is at least this share of the last.
    pub(crate) const RATE_CUT: f64 = 0.5;
    pub(crate) const RATE_GROWTH: f64 = 1.25;
    pub(crate) const CREEPING: f64 = 0.4;
    /// Shrinking the roots by less than this is not worth an intercept that was exactly zero.
    pub(crate) const SLIGHT_SHRINK: f64 = 0.9999;
}
