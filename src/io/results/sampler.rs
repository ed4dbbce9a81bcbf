//! Frames of a solution.

use std::ops::Range;

use super::Frame;
use crate::motion::{Point, Solution};
use crate::{Error, Result, Vec2};

type Sample<'a> = Box<dyn Fn(&Point) -> Vec2 + 'a>;

/// Chooses the fields of a [`Frame`] of a [`Solution`]. A picture shows the first by default.
///
/// ```
/// use alevem::io::Frame;
/// use alevem::prelude::*;
///
/// let basis = Basis::new(&Mesh::square(10)?, [Conforming::<2>; 3])?;
/// let placement = Placement::identity(&basis, 0.0);
/// let flow = Solution::interpolate(&placement, &basis, |p| [p.x.y, 0.0, 5.0])?;
/// let frame = Frame::builder(&flow)
///     .components("velocity", 0..2)
///     .components("pressure", 2..3)
///     .scalar("shear", |p| flow.gradient(p).y)
///     .build()?;
/// assert!(frame.values("shear")?.iter().all(|shear| (shear - 1.0).abs() < 1e-10));
/// # Ok::<(), Error>(())
/// ```
#[must_use = "call `build` to sample the fields"]
pub struct FrameBuilder<'a> {
    solution: &'a Solution,
    /// Each with its name and its number of components.
    fields: Vec<(String, usize, Sample<'a>)>,
    mistake: Option<Error>,
}

impl Frame {
    /// A solution on its moved mesh. A scalar is named `u`, and several components `u0`, `u1`
    /// and so on.
    pub fn from_solution(solution: &Solution) -> Result<Frame> {
        let builder = Self::builder(solution);
        match solution.field().basis().component_count() {
            1 => builder.components("u", 0..1).build(),
            count => (0..count)
                .fold(builder, |all, c| all.components(&format!("u{c}"), c..c + 1))
                .build(),
        }
    }

    /// Starts a frame of a solution's moved mesh, with fields and names of your choice.
    pub fn builder(solution: &Solution) -> FrameBuilder<'_> {
        FrameBuilder {
            solution,
            fields: Vec::new(),
            mistake: None,
        }
    }
}

impl<'a> FrameBuilder<'a> {
    /// Adds one component of the solution as a scalar, or two as a vector.
    pub fn components(mut self, name: &str, components: Range<usize>) -> Self {
        let (field, first) = (self.solution.field(), components.start);
        let count = field.basis().component_count();
        let value = move |component: usize, at: &Point| field.evaluate(component, at).0;
        match components.len() {
            1 if components.end <= count => self.scalar(name, move |at| value(first, at)),
            2 if components.end <= count => self.vector(name, move |at| {
                Vec2::new(value(first, at), value(first + 1, at))
            }),
            _ => {
                self.mistake.get_or_insert(Error::invalid_input(format!(
                    "the field `{name}` cannot be the components {components:?}; \
                     choose one or two of 0..{count}"
                )));
                self
            }
        }
    }

    /// Adds any scalar function of the point.
    pub fn scalar(mut self, name: &str, field: impl Fn(&Point) -> f64 + 'a) -> Self {
        let sample = Box::new(move |at: &Point| Vec2::new(field(at), 0.0));
        self.fields.push((name.to_owned(), 1, sample));
        self
    }

    /// Adds any vector function of the point.
    pub fn vector(mut self, name: &str, field: impl Fn(&Point) -> Vec2 + 'a) -> Self {
        self.fields.push((name.to_owned(), 2, Box::new(field)));
        self
    }

    /// Samples the fields. A solution is Π⁰ inside a cell, and the function itself on its edges.
    pub fn build(self) -> Result<Frame> {
        if let Some(mistake) = self.mistake {
            return Err(mistake);
        }
        let (placement, basis) = (self.solution.placement(), self.solution.field().basis());
        // A nonconforming space knows only moments on an edge, which are less accurate than Π⁰.
        let traces_are_exact = basis.tables().iter().all(|table| {
            let dofs = &table.element.definition.dofs;
            dofs.per_vertex > 0 || dofs.per_edge == 0
        });
        let in_cell = |cell: usize,
                       reference: &[Vec2],
                       outline: &[(usize, f64)],
                       physical: &mut [Vec2],
                       values: &mut [f64]| {
            let mut values = values.iter_mut();
            for (index, &reference) in reference.iter().enumerate() {
                let mut at = placement.cell_point(cell, reference);
                if let Some(&(edge, s)) = outline.get(index) {
                    [at.x, at.mesh_velocity, _] = placement.on_edge(edge, s);
                    at.edge = traces_are_exact.then_some((edge, s));
                }
                physical[index] = at.x;
                for (_, components, sample) in &self.fields {
                    for (&sampled, value) in sample(&at).iter().take(*components).zip(&mut values) {
                        *value = sampled;
                    }
                }
            }
        };
        let on_edge = |edge, s| placement.on_edge(edge, s)[0];
        let names: Vec<(&str, usize)> = (self.fields.iter())
            .map(|(name, components, _)| (name.as_str(), *components))
            .collect();
        let (mesh, time) = (basis.mesh(), placement.time());
        Frame::sample(mesh, time, basis.degree(), &names, in_cell, on_edge).checked()
    }
}

impl std::fmt::Debug for FrameBuilder<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names: Vec<&String> = self.fields.iter().map(|field| &field.0).collect();
        f.debug_struct("FrameBuilder")
            .field("fields", &names)
            .finish_non_exhaustive()
    }
}
