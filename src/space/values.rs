//! What a closure may return for the components of a field.

use crate::{Error, Result, Vec2};

/// Values for the components of a field. An `f64` stands for every component; a [`Vec2`] or an
/// array stands for the first ones. A `Vec<f64>` needs a value for each, and further ones are ignored.
///
/// ```
/// # use alevem::prelude::*;
/// let basis = Basis::new(&Mesh::square(5)?, [Conforming::<1>; 3])?;
/// let total = |load: Vec<f64>| load.iter().sum::<f64>();
/// assert!((total(Assembler::new(&basis).vector(source(|_| 1.0))?) - 3.0).abs() < 1e-12);
/// assert!((total(Assembler::new(&basis).vector(source(|_| [1.0, 1.0]))?) - 2.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot give the values of a field",
    label = "return an `f64`, a `Vec2` or an array of `f64`",
    note = "write `0.0`, not `0`"
)]
pub trait Values: sealed::Components {}

pub(crate) mod sealed {
    pub trait Components {
        /// The number of components, or `None` for as many as there are.
        const COUNT: Option<usize>;
        fn component(&self, index: usize) -> f64;
    }
}

impl Values for f64 {}
impl Values for Vec2 {}
impl<const N: usize> Values for [f64; N] {}

impl sealed::Components for f64 {
    const COUNT: Option<usize> = None;
    #[inline(always)]
    fn component(&self, _index: usize) -> f64 {
        *self
    }
}

impl sealed::Components for Vec2 {
    const COUNT: Option<usize> = Some(2);
    #[inline(always)]
    fn component(&self, index: usize) -> f64 {
        self[index]
    }
}

impl<const N: usize> sealed::Components for [f64; N] {
    const COUNT: Option<usize> = Some(N);
    #[inline(always)]
    fn component(&self, index: usize) -> f64 {
        self[index]
    }
}

impl super::Basis {
    /// The number of components that values of this type stand for.
    pub(crate) fn components_given<V: Values>(&self) -> Result<usize> {
        let available = self.component_count();
        match V::COUNT.unwrap_or(available) {
            given if given <= available => Ok(given),
            given => Err(Error::invalid_input(format!(
                "{given} values are given for a basis with {available} component(s); \
                 for several fields, build it from an array of {given} spaces, such as `[Conforming::<2>; {given}]`"
            ))),
        }
    }
}
