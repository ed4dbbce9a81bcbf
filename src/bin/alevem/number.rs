//! Numbers in arguments. Each may be a formula without variables, such as `1/32` or `1d-3`.

use alevem::io::Formula;
use alevem::{Error, Result, Vec2};

pub fn real(text: &str) -> Result<f64> {
    Ok(Formula::parse(text, &[])?.evaluate(&[]))
}

pub fn positive(text: &str) -> Result<f64> {
    match real(text)? {
        value if value > 0.0 => Ok(value),
        _ => Err(Error::invalid_input("it must be positive")),
    }
}

pub fn count(text: &str) -> Result<usize> {
    whole(real(text)?)
}

pub fn tolerance(text: &str) -> Result<f64> {
    usable_tolerance(real(text)?)
}

pub fn point(text: &str) -> Result<Vec2> {
    match text.split(',').collect::<Vec<_>>()[..] {
        [x, y] => Ok(Vec2::new(real(x)?, real(y)?)),
        _ => Err(Error::invalid_input("give two numbers, as in 0.5,1")),
    }
}

/// A count of at least 1, small enough that an `f64` holds it exactly.
pub fn whole(value: f64) -> Result<usize> {
    match value.fract() == 0.0 && (1.0..=1e15).contains(&value) {
        true => Ok(value as usize),
        false => Err(Error::invalid_input(
            "it must be a whole number from 1 to 1e15",
        )),
    }
}

/// Checked here too, since a run would refuse it only after its set-up.
pub fn usable_tolerance(value: f64) -> Result<f64> {
    match (1e-14..1.0).contains(&value) {
        true => Ok(value),
        false => Err(Error::invalid_input("it must lie between 1e-14 and 1")),
    }
}
