//! A quantity over time, with its extrema between the steps.

use crate::polynomial::lagrange;
use crate::{Error, Result};

/// The samples that one piece of the curve goes through. A cubic matches the steps' own accuracy.
const POINTS: usize = 4;
/// A sample whose gap is below this share of a piece's length would magnify noise there.
const LEAST_GAP: f64 = 0.05;

/// Samples resolve a peak if the parabolas through its first and its last three bend alike, to this factor.
const ALIKE: f64 = 4.0;

/// The values of a quantity, such as a force, at the ends of a run's steps.
///
/// Chosen steps are long, so the greatest sample can miss a peak by far more than the solution's
/// error. The extrema here are those of the cubics through neighbouring samples. They take the
/// quantity to be smooth, so keep a history for each side of a jump. Where the samples are too far
/// apart to show how it bends, the extremum is close to the best sample.
///
/// ```
/// use alevem::time::History;
///
/// let mut height = History::default();
/// for t in [0.0, 0.4, 0.9, 1.3, 1.8, 2.2] {
///     height.push(t, f64::sin(t))?;
/// }
/// let (time, peak) = height.maximum()?;
/// assert!((time - std::f64::consts::FRAC_PI_2).abs() < 1e-3 && (peak - 1.0).abs() < 2e-3);
/// assert_eq!(height.minimum()?, (0.0, 0.0));
/// assert_eq!(height.since(1.0).samples().len(), 3);
/// # Ok::<(), alevem::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct History {
    samples: Vec<(f64, f64)>,
}

impl History {
    /// Adds the value at a time after all earlier ones. Both must be finite.
    pub fn push(&mut self, time: f64, value: f64) -> Result<()> {
        let cause = match self.samples.last() {
            _ if !(time.is_finite() && value.is_finite()) => {
                format!("a history takes finite numbers, not {value} at t = {time}")
            }
            Some((last, _)) if time <= *last => {
                format!("the times of a history must rise, but t = {time} follows t = {last}")
            }
            _ => {
                self.samples.push((time, value));
                return Ok(());
            }
        };
        Err(Error::invalid_input(cause))
    }

    /// The times with their values.
    pub fn samples(&self) -> &[(f64, f64)] {
        &self.samples
    }

    /// The part from this time on, such as the last period of an oscillation.
    pub fn since(&self, time: f64) -> Self {
        let first = self.samples.partition_point(|sample| sample.0 < time);
        Self {
            samples: self.samples[first..].to_vec(),
        }
    }

    /// The time of the greatest value, and that value. An empty history has none.
    pub fn maximum(&self) -> Result<(f64, f64)> {
        self.extremum(1.0)
    }

    /// The time of the least value, and that value.
    pub fn minimum(&self) -> Result<(f64, f64)> {
        self.extremum(-1.0)
    }

    fn extremum(&self, sign: f64) -> Result<(f64, f64)> {
        let between = (1..self.samples.len()).flat_map(|end| self.turning_points(end));
        (self.samples.iter().copied().chain(between))
            .reduce(|best, next| {
                if sign * next.1 > sign * best.1 {
                    next
                } else {
                    best
                }
            })
            .ok_or_else(|| Error::invalid_input("an empty history has no extremum"))
    }

    /// Where the curve is level, between the sample `end` and the one before.
    fn turning_points(&self, end: usize) -> impl Iterator<Item = (f64, f64)> {
        let ((start, base), stop) = (self.samples[end - 1], self.samples[end].0);
        // Times are shares s of this piece. Neighbours are taken from each side in turn.
        let (mut shares, mut rises) = (Vec::<f64>::new(), Vec::new());
        let nearest = (0..POINTS).flat_map(|away| [end.checked_sub(away + 1), Some(end + away)]);
        for &(time, value) in nearest.filter_map(|at| self.samples.get(at?)) {
            let share = (time - start) / (stop - start);
            if shares.len() < POINTS && shares.iter().all(|s| (s - share).abs() > LEAST_GAP) {
                shares.push(share);
                rises.push(value - base);
            }
        }
        let bend = unresolved_bend(&shares, &rises);
        let rise = move |s: f64| -> f64 {
            match bend {
                Some(bend) => s * (rises[1] + bend * (s - 1.0)),
                None => (0..shares.len())
                    .map(|i| rises[i] * lagrange(&shares, i, s))
                    .sum(),
            }
        };
        // The rise is a s³ + b s² + c s, and its slope vanishes at q / 3a and at c / q.
        let b = 0.5 * (rise(1.0) + rise(-1.0));
        let a = (rise(2.0) - 2.0 * rise(1.0) - 2.0 * b) / 6.0;
        let c = rise(1.0) - a - b;
        let q = -(b + (b * b - 3.0 * a * c).sqrt().copysign(b));
        ([q / (3.0 * a), c / q]
            .into_iter()
            .filter(|s| (0.0..1.0).contains(s)))
        .map(move |s| (start + s * (stop - start), base + rise(s)))
    }
}

/// If the two parabolas through four points disagree, the lesser of their leading coefficients, or zero if the signs differ.
fn unresolved_bend(shares: &[f64], rises: &[f64]) -> Option<f64> {
    let mut points: Vec<(f64, f64)> = shares.iter().copied().zip(rises.iter().copied()).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let slope = |i: usize| (points[i + 1].1 - points[i].1) / (points[i + 1].0 - points[i].0);
    let bend = |i: usize| (slope(i + 1) - slope(i)) / (points[i + 2].0 - points[i].0);
    let (first, last) = (points.len() == POINTS).then(|| (bend(0), bend(1)))?;
    let lesser = first.clamp(last.min(0.0), last.max(0.0));
    (ALIKE * lesser.abs() < first.abs().max(last.abs())).then_some(lesser)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(times: &[f64], value: impl Fn(f64) -> f64) -> History {
        let mut history = History::default();
        times
            .iter()
            .for_each(|&t| history.push(t, value(t)).unwrap());
        history
    }

    #[test]
    fn the_extrema_of_a_cubic_are_exact_at_uneven_times() {
        let history = of(
            &[-1.9, -1.5, -0.7, -0.7 + 1e-13, -0.3, 0.4, 0.8, 1.3, 1.7],
            |t| t * t * t - 3.0 * t,
        );
        let ((t, most), (s, least)) = (history.maximum().unwrap(), history.minimum().unwrap());
        approx::assert_abs_diff_eq!(
            [t, most, s, least][..],
            [-1.0, 2.0, 1.0, -2.0][..],
            epsilon = 1e-12
        );
    }

    #[test]
    fn samples_that_are_far_apart_invent_no_peak() {
        let history = of(&[0.0, 0.01, 0.05, 0.25, 1.25, 6.25, 31.25, 100.0], |t| {
            1.0 - (-t).exp()
        });
        assert_eq!(history.minimum().unwrap(), (0.0, 0.0));
        assert!((history.maximum().unwrap().1 - 1.0).abs() < 2e-3);
    }

    #[test]
    fn short_histories_do_what_they_can() {
        let parabola = |t: f64| 1.0 - (t - 0.3).powi(2);
        assert!(of(&[], parabola).maximum().is_err());
        assert_eq!(
            of(&[0.0, 1.0], parabola).maximum().unwrap(),
            (0.0, parabola(0.0))
        );
        assert!((of(&[0.0, 1.0, 2.0], parabola).maximum().unwrap().1 - 1.0).abs() < 1e-14);
        assert!(of(&[1.0], parabola).push(1.0, 0.0).is_err());
        assert!(of(&[1.0], parabola).push(2.0, f64::NAN).is_err());
    }
}
