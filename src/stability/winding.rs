//! Whether a corrected model has an eigenvalue outside a circle, by the argument principle.
//!
//! A correction has negative weights, so nothing that rests on a non-negative matrix applies. With
//! z = 1/λ, Θ(z) = Σ_d Θ_d·z^d, and g_p(z) = (c₀ + c₁·z)/(1 − c₂·z) for each variable, the
//! characteristic polynomial factors as
//!
//!   Π_p (1 − c₂·z) · det F(z),   F(z) = I − Θ(z)·diag g(z)·X   (Q × Q).
//!
//! The eigenvalues beyond λ are its zeros within |z| = 1/λ: one for each |c₂| > λ, plus the number of
//! times that det F winds round zero on that circle. Each step along the circle is short enough to
//! prove, rounding included, that det F neither vanishes nor turns by as much as a quarter.

use nalgebra::Complex;

use super::complex::{Lu, Pair, add, complex, pair, size};
use crate::data::{Arena, LagSet, LagShape, Model, Shape};
use crate::linalg::{Checked, MatrixMut, OrFault, Real, Vector, check, zip};

/// One variable's correction: c₀, c₁, c₂ and c₃.
type Terms<T> = [T; Model::<f32>::CORRECTION_TERMS];

/// The correction of a model that has one, variable by variable.
pub(crate) fn terms_of<'a, T: Real>(model: &Model<'a, T>) -> Checked<&'a [Terms<T>]> {
    let (terms, rest) = model.correction.or_fault()?.as_chunks();
    check(terms.len() == model.n_vars() && rest.is_empty()).map(|()| terms)
}

/// What one circuit proves about λ.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    AboveRadius,
    BelowRadius,
    /// The circle passes too near an eigenvalue, or a pole of F, to tell.
    Unknown,
}

/// g_p at one point of the circle.
struct Gain<T> {
    value: Complex<T>,
    /// A bound on the rounding error of `value`, in epsilons.
    error: T,
    /// How far z may move, and a bound on |g′| within that distance.
    reach: T,
    slope: T,
}

impl<T: Real> Gain<T> {
    /// g = c₀ + rest·z/(1 − c₂·z), where a correction that helps has a small `rest`.
    fn new([c0, c1, c2, _]: Terms<T>, z: Complex<T>) -> Self {
        let (rest, gap) = (c1 + c0 * c2, Complex::from(T::ONE) - z * c2);
        let nearness = gap.norm_sqr().recip();
        let (inverse_gap, rest_error) = (nearness.sqrt(), c1.abs() + (c0 * c2).abs());
        let gap_error = T::of(2.0) * (T::ONE + c2.abs() * size(z)) * inverse_gap;
        let pole_error = rest_error + rest.abs() * (gap_error + T::of(6.0));
        Self {
            value: z * gap.conj() * (rest * nearness) + c0,
            error: c0.abs() + pole_error * size(z) * inverse_gap,
            // An eighth of the way to the pole, |g′| has grown by less than a third.
            reach: T::of(0.125) / (c2.abs() * inverse_gap),
            slope: T::of(1.33) * (rest.abs() + rest_error * T::EPSILON) * nearness,
        }
    }
}

/// A non-zero Θ_d(q, p), as [p, q, k], where d is lag number k.
type Weight = [u32; 3];

/// Θ_d(q, p) of a compact or a dense model, where d is lag number k of `set`.
#[inline(always)]
fn weight_at<T: Real>(model: &Model<'_, T>, set: LagSet<'_>, [p, q, k]: [usize; 3]) -> Checked<T> {
    let before = set.position(k, model.lags()) - 1;
    model.theta.at(q * (model.shape.inputs() + 1) + before * model.n_vars() + p)
}

/// The weights of one variable after another.
fn by_variable(weights: &[Weight]) -> impl Iterator<Item = (usize, &[Weight])> {
    let mut rest = weights;
    core::iter::from_fn(move || {
        let &[var, ..] = rest.first()?;
        let count = rest.iter().take_while(|&&[other, ..]| other == var).count();
        let own;
        (own, rest) = rest.split_at_checked(count)?;
        Some((var as usize, own))
    })
}

pub(super) struct Winding<'w, T> {
    /// The first `count` are the weights that matter. A circuit visits them thousands of times.
    weights: &'w mut [Weight],
    count: usize,
    /// At (i, j): whether factor i feeds factor j, directly or not. An entry of F that lies on
    /// no cycle is left out: it cannot change the determinant, and it would shorten the steps.
    feeds: MatrixMut<'w, u8>,
    matrix: Lu<'w, T>,
    set: LagSet<'w>,
    /// Room for a [`Point`].
    point: &'w mut [Pair<T>],
}

/// What is worked out at one point z, beside F itself.
struct Point<'a, T> {
    /// z^d for each lag d of the set.
    powers: &'a mut [Pair<T>],
    /// A column of Θ(z).
    column: &'a mut [Pair<T>],
    /// For each row of F, in sum: its rounding error, and how fast Θ(z) moves it as z moves.
    doubts: &'a mut [[T; 2]],
}

impl<'a, T: Real> Point<'a, T> {
    fn within(room: &'a mut [Pair<T>], rank: usize) -> Checked<Self> {
        let (column, rest) = room.cut_mut(rank)?;
        let (doubts, powers) = rest.cut_mut(rank)?;
        Ok(Self { powers, column, doubts })
    }
}

impl<'w, T: Real> Winding<'w, T> {
    #[inline(never)]
    pub(super) fn new(arena: &mut Arena<'w>, shape: LagShape<'w>) -> Self {
        let Shape { n_vars, rank, lags, .. } = shape.compact();
        Self {
            set: shape.set,
            weights: arena.take(rank * n_vars * lags),
            count: 0,
            feeds: arena.matrix(rank, rank),
            matrix: Lu::new(arena, rank),
            point: arena.take(2 * rank + lags),
        }
    }

    fn longest_lag(&self, model: &Model<'_, T>) -> usize {
        self.set.lag(self.set.count(model.lags()))
    }

    /// Notes which weights of a checked model matter.
    pub(super) fn load(&mut self, model: &Model<'_, T>) -> Checked {
        let (basis, rank, feeds) = (model.basis_rows()?, model.rank(), &mut self.feeds);
        let pairs = || (0..model.n_vars()).flat_map(|var| (0..rank).map(move |q| (var, q)));
        let (set, lags) = (self.set, 1..self.set.count(model.lags()) + 1);
        feeds.fill(0);
        for (var, q) in pairs() {
            let weighs = |any, k| Ok(any || weight_at(model, set, [var, q, k])? > T::ZERO);
            if lags.clone().try_fold(false, weighs)? {
                for (row, loading) in zip(feeds.rows_mut(), basis.column(var)?)? {
                    *row.at_mut(q)? |= u8::from(loading > T::ZERO);
                }
            }
        }
        // Warshall's closure.
        for via in 0..rank {
            for i in 0..rank {
                for j in 0..rank {
                    *feeds.at_mut(i, j)? |= feeds.at(i, via)? & feeds.at(via, j)?;
                }
            }
        }
        self.count = 0;
        for (var, q) in pairs() {
            let mut factors = zip(basis.column(var)?, feeds.row(q)?)?;
            let on_cycle = factors.any(|(loading, &fed)| loading > T::ZERO && fed != 0);
            for k in lags.clone() {
                if on_cycle && weight_at(model, set, [var, q, k])? > T::ZERO {
                    *self.weights.at_mut(self.count)? = [var as u32, q as u32, k as u32];
                    self.count += 1;
                }
            }
        }
        Ok(())
    }

    /// Compares `lambda` with the radius of the loaded model. The verdict is exact for a circle
    /// within two ulps of `lambda`.
    pub(super) fn judge(&mut self, model: &Model<'_, T>, lambda: T) -> Checked<Verdict> {
        let (correction, radius) = (terms_of(model)?, lambda.recip());
        // The coefficients are real, so the lower half of the circle mirrors the upper. That is
        // (−2t + (1 − t²)·i)/(1 + t²) for t from −1 to 1, which moves at a speed of 2/(1 + t²).
        let (mut t, mut half_turns, mut before) = (-T::ONE, 0_isize, None);
        for _ in 0..1024 * (self.longest_lag(model) + model.rank() + 16) {
            let z = Complex::new(-(t + t), T::ONE - t * t) * (radius / (T::ONE + t * t));
            let reach = self.evaluate(model, z, radius)?;
            let Some(phase) = self.matrix.factorise()? else { break };
            let Some(safe) = self.safe_move(model, z)? else { break };
            // det F starts and ends on the real axis, and crosses the imaginary one at each half turn.
            let last = before.replace(phase).unwrap_or(phase);
            if (last.re > T::ZERO) != (phase.re > T::ZERO) {
                half_turns += if (phase * last.conj()).im > T::ZERO { 1 } else { -1 };
            }
            if t >= T::ONE {
                let poles = correction.iter().filter(|[_, _, c2, _]| c2.abs() > lambda).count();
                let none_beyond = half_turns + poles as isize == 0;
                return Ok(if none_beyond { Verdict::AboveRadius } else { Verdict::BelowRadius });
            }
            // The computed points miss the circle, and t its steps, by a few ulps.
            let arc = safe.at_most(reach) * lambda - T::of(8.0) * T::EPSILON;
            if arc <= T::of(4.0) * T::EPSILON {
                break;
            }
            let nearest = (t.abs() - arc).at_least(T::ZERO);
            let next = t + arc * (T::ONE + nearest.squared()) * T::of(0.5);
            // The arc is 0·∞ at a λ of zero or infinity, where only a constant F gets this far.
            t = if arc.is_nan() { T::ONE } else { next.at_most(T::ONE) };
        }
        Ok(Verdict::Unknown)
    }

    /// The sign of the characteristic polynomial at a real `lambda`, with no allowance for rounding.
    pub(super) fn is_positive(&mut self, model: &Model<'_, T>, lambda: T) -> Checked<bool> {
        self.evaluate(model, lambda.recip().into(), lambda.recip())?;
        let even = terms_of(model)?.iter().filter(|&&[_, _, c2, _]| c2 > lambda).count() % 2 == 0;
        Ok(self.matrix.factorise()?.is_some_and(|phase| (phase.re > T::ZERO) == even))
    }

    /// Forms F(z) and its doubts. Returns how far z may move before the slopes stop holding.
    fn evaluate(&mut self, model: &Model<'_, T>, z: Complex<T>, radius: T) -> Checked<T> {
        let (basis, set, longest) = (model.basis_rows()?, self.set, self.longest_lag(model));
        let Point { powers, doubts, .. } = Point::within(self.point, model.rank())?;
        let mut power = Complex::from(T::ONE);
        for (k, slot) in (1..).zip(&mut *powers) {
            // Squaring errs no more than a product for each step would.
            power *= num_traits::pow(z, set.gap(k));
            *slot = pair(power);
        }
        let terms = self.count.min(model.n_vars() * powers.len());
        let (entries, correction) = (&mut self.matrix.entries, terms_of(model)?);
        entries.fill([T::ZERO; 2]);
        doubts.fill([T::EPSILON, T::ZERO]);
        // Within this, no power of |z| up to the D-th grows by more than 30%.
        let mut reach = radius / T::count(4 * longest.max(1));
        for (var, weights) in by_variable(self.weights.head(self.count)?) {
            let gain = Gain::new(correction.at(var)?, z);
            reach = gain.reach.at_most(reach);
            let largest_gain = size(gain.value) + gain.slope * reach;
            for &[_, q, k] in weights {
                let (q, k) = (q as usize, k as usize);
                let weight = weight_at(model, set, [var, q, k])?;
                let (power, feeds) = (complex(powers.at(k - 1)?), self.feeds.row(q)?);
                let (term, mut loadings) = (power * gain.value * weight, T::ZERO);
                for (j, (entry, &fed)) in zip(entries.row_mut(q)?, feeds)?.enumerate() {
                    if fed != 0 {
                        let loading = basis.at(j, var)?;
                        add(entry, -term * loading);
                        loadings += loading;
                    }
                }
                // A power that underflows errs by a fraction of this floor, not of itself.
                let floor = T::min_positive_value() / T::EPSILON;
                let share = weight * loadings * size(power).at_least(floor);
                let roundings = T::count(2 * set.lag(k) + terms + 6);
                let error = share * largest_gain * roundings * T::EPSILON;
                let slope = share * largest_gain * T::count(set.lag(k)) * T::of(1.3) / radius;
                let [errors, slopes] = doubts.at_mut(q)?;
                (*errors, *slopes) = (*errors + error, *slopes + slope);
            }
        }
        for q in 0..model.rank() {
            add(entries.at_mut(q, q)?, T::ONE.into());
        }
        Ok(reach)
    }

    /// How far z may move while the entries of F⁻¹·ΔF, and so its eigenvalues, sum to less than 0.8
    /// in modulus, so that det F turns by less than 1 radian. `None` if rounding alone comes near that.
    #[inline(never)]
    fn safe_move(&mut self, model: &Model<'_, T>, z: Complex<T>) -> Checked<Option<T>> {
        let (basis, set) = (model.basis_rows()?, self.set);
        let Point { powers, column, doubts } = Point::within(self.point, model.rank())?;
        let (elimination, mut error, mut slope) = (self.matrix.backward_error()?, T::ZERO, T::ZERO);
        for (row, &[row_error, row_slope]) in zip(0..model.rank(), &*doubts)? {
            let unit = |i| Ok(Complex::from(if i == row { T::ONE } else { T::ZERO }));
            let weight = self.matrix.solution_size(unit)?;
            error += weight * (row_error + elimination);
            slope += weight * row_slope;
        }
        // A change or an error in g_p moves F along one column of Θ(z). Near g_p's pole F is large along that
        // very column, so solving for it allows far longer steps than a bound by rows would.
        for (var, weights) in by_variable(self.weights.head(self.count)?) {
            column.fill([T::ZERO; 2]);
            for &[_, q, k] in weights {
                let (q, k) = (q as usize, k as usize);
                let weight = weight_at(model, set, [var, q, k])?;
                add(column.at_mut(q)?, complex(powers.at(k - 1)?) * weight);
            }
            let solution = self.matrix.solution_size(|q| column.at(q).map(complex))?;
            let response = solution * basis.column(var)?.sum::<T>();
            let gain = Gain::new(terms_of(model)?.at(var)?, z);
            error += response * gain.error * T::EPSILON;
            slope += response * gain.slope;
        }
        // The solutions are themselves uncertain by the fraction `error`.
        let sound = error < T::of(0.25) && slope.is_finite();
        Ok(sound.then(|| (T::of(0.8) * (T::ONE - error) - error) / slope))
    }
}
