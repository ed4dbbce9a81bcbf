//! Tests to run on your own [`Space`], [`Projector`](crate::space::Projector), [`BilinearForm`]
//! or [`AleMap`]. Each fails with the worst cell and its relative defect.

use crate::assembly::Assembler;
use crate::form::BilinearForm;
use crate::mesh::Mesh;
use crate::motion::{AleMap, Point, Solution};
use crate::polynomial::monomials;
use crate::space::{Basis, Cell, Projections, Space, Values};
use crate::{Error, Result, Vec2};
use nalgebra::DMatrix;
use std::ops::Range;

const TOLERANCE: f64 = 1e-8;

/// Checks a space and its projector on every cell of a mesh:
///
/// - Π⁰, Π∇ and Π¹ reproduce the polynomials of the space's degree, or of degree 1 on a curved cell;
/// - ∫ Π¹v = ∮ v n, without which no patch test holds;
/// - the stabilisation is symmetric and vanishes on those polynomials;
/// - only constants lie in the kernel of the stabilised diffusion form.
///
/// ```
/// # use alevem::prelude::*;
/// use alevem::verify::check_space;
///
/// assert!(check_space(&Mesh::disc(1.0, 20)?, Conforming::<3>).is_ok());
/// # Ok::<(), Error>(())
/// ```
pub fn check_space(mesh: &Mesh, space: impl Space) -> Result<()> {
    let basis = Basis::new(mesh, space)?;
    let defects = |index| {
        basis.tables()[0]
            .cell(index)
            .map(|(cell, projections)| cell_defects(&cell, &projections))
    };
    let defects: Vec<_> = (0..mesh.cell_count()).map(defects).collect::<Result<_>>()?;
    let checks = [
        "polynomial reproduction by Π⁰",
        "polynomial reproduction by Π∇",
        "polynomial reproduction by Π¹",
        "the divergence theorem for Π¹",
        "the symmetry of the stabilisation",
        "the consistency of the stabilisation",
        "a kernel of constants alone",
    ];
    (0..checks.len()).try_for_each(|i| {
        judge(
            checks[i],
            TOLERANCE,
            defects.iter().map(|defects| defects[i]),
        )
    })
}

fn cell_defects(cell: &Cell<'_>, projections: &Projections) -> [f64; 7] {
    let (size, count) = (cell.monomial_count(), cell.dof_count());
    let tested = if cell.is_curved() {
        size.min(monomials::count(1))
    } else {
        size
    };
    let padded = |matrix: &DMatrix<f64>| matrix.clone().resize_vertically(size, 0.0);
    let (dofs, gram) = (
        cell.monomial_dofs().columns(0, tested),
        cell.gram() / cell.area(),
    );
    let norm = |coefficients: &DMatrix<f64>| {
        (coefficients.transpose() * &gram * coefficients)
            .trace()
            .abs()
            .sqrt()
    };
    let identity = DMatrix::identity(size, tested);
    let reproduction = |projection: &DMatrix<f64>| {
        norm(&(padded(projection) * dofs - &identity)) / norm(&identity)
    };

    let (gradients, derivatives) = (
        projections.gradient().each_ref().map(padded),
        cell.derivatives(),
    );
    let both = |term: &dyn Fn(usize) -> f64| term(0).hypot(term(1));
    let slope = both(&|axis| norm(&(&derivatives[axis] * &identity)));
    let slope_defect =
        both(&|axis| norm(&(&gradients[axis] * dofs - &derivatives[axis] * &identity)));
    let boundary = cell.boundary_moments();
    let flux = both(&|axis| boundary[axis].row(0).norm());
    let flux_defect =
        both(&|axis| (cell.gram().row(0) * &gradients[axis] - boundary[axis].row(0)).norm());

    let stabilisation = projections.stabilisation(cell);
    let weight = stabilisation.amax().max(1.0);
    let mut stiffness = stabilisation.clone();
    gradients
        .iter()
        .for_each(|gradient| stiffness += gradient.transpose() * cell.gram() * gradient);
    let eigenvalues = stiffness.symmetric_eigenvalues();
    let kernel = eigenvalues
        .iter()
        .filter(|&&value| value < 1e-14 * count as f64 * eigenvalues.amax())
        .count();
    [
        reproduction(projections.value()),
        reproduction(projections.elliptic()),
        slope_defect / slope.max(f64::MIN_POSITIVE),
        if flux == 0.0 { 0.0 } else { flux_defect / flux },
        (&stabilisation - stabilisation.transpose()).amax() / weight,
        (&stabilisation * dofs).amax() / (weight * dofs.amax()),
        kernel.saturating_sub(1) as f64,
    ]
}

/// Checks that a(u, v) = a(v, u).
///
/// ```
/// # use alevem::prelude::*;
/// use alevem::verify::check_symmetry;
///
/// let assembler = Assembler::new(&Basis::new(&Mesh::square(10)?, Conforming::<2>)?);
/// assert!(check_symmetry(&assembler, diffusion() + mass()).is_ok());
/// assert!(check_symmetry(&assembler, advection(|p| p.x)).is_err());
/// # Ok::<(), Error>(())
/// ```
pub fn check_symmetry(assembler: &Assembler, form: impl BilinearForm) -> Result<()> {
    let matrix = assembler.matrix(form)?;
    let defect = |dofs: Vec<usize>| {
        let entry = |i: usize, j: usize| matrix.get(dofs[i], dofs[j]).copied().unwrap_or(0.0);
        let local = DMatrix::from_fn(dofs.len(), dofs.len(), entry);
        (&local - local.transpose()).norm() / local.norm().max(f64::MIN_POSITIVE)
    };
    judge_cells("symmetry", TOLERANCE, &assembler.basis, defect)
}

/// Checks that a(u, v) = 0 for every v, where u interpolates `function`.
///
/// ```
/// # use alevem::prelude::*;
/// use alevem::verify::check_kernel;
///
/// let assembler = Assembler::new(&Basis::new(&Mesh::square(10)?, [Conforming::<2>; 2])?);
/// let rotation = |p: &Point| [-p.x[1], p.x[0]];
/// assert!(check_kernel(&assembler, symmetric_gradient(), rotation).is_ok());
/// assert!(check_kernel(&assembler, diffusion(), rotation).is_err());
/// # Ok::<(), Error>(())
/// ```
pub fn check_kernel<V: Values>(
    assembler: &Assembler,
    form: impl BilinearForm,
    function: impl Fn(&Point) -> V + Sync,
) -> Result<()> {
    let (matrix, basis) = (assembler.matrix(form)?, &assembler.basis);
    let function = Solution::interpolate(&assembler.placement, basis, function)?;
    let values = function.field().dofs();
    let largest = values.iter().fold(0.0, |most, value| value.abs().max(most));
    let add =
        |sums: Vec2, (j, a): (usize, &f64)| sums + Vec2::new(a * values[j], a.abs() * largest);
    let rows: Vec<Vec2> = matrix
        .outer_iterator()
        .map(|row| row.iter().fold(Vec2::zeros(), add).abs())
        .collect();
    let defect = |dofs: Vec<usize>| {
        let sums: Vec2 = dofs.into_iter().map(|dof| rows[dof]).sum();
        sums.x / sums.y.max(f64::MIN_POSITIVE)
    };
    judge_cells("the kernel", TOLERANCE, basis, defect)
}

/// Checks, at several times in a range, that a map's velocity is the rate of change of its
/// position, and that a map which calls itself fixed is.
///
/// ```
/// # use alevem::prelude::*;
/// use alevem::verify::check_map;
///
/// let basis = Basis::new(&Mesh::square(10)?, Conforming::<1>)?;
/// let position = |x: Vec2, t: f64| x * (1.0 + t * t);
/// assert!(check_map(&basis, Prescribed::with_velocity(position, |x, t| 2.0 * t * x), 0.0..1.0).is_ok());
/// assert!(check_map(&basis, Prescribed::with_velocity(position, |x, t| t * x), 0.0..1.0).is_err());
/// # Ok::<(), Error>(())
/// ```
pub fn check_map(basis: &Basis, mut map: impl AleMap, times: Range<f64>) -> Result<()> {
    let span = times.end - times.start;
    if !(span > 0.0 && span.is_finite()) {
        return Err(Error::invalid_input(format!(
            "the times {times:?} to check a map at must run forwards"
        )));
    }
    let (basis, is_fixed) = (basis.map_basis(), map.is_fixed());
    let (mut defects, mut speed) = (vec![0.0; basis.dof_count()], 0.0f64);
    for share in [0.113, 0.379, 0.641, 0.907] {
        let time = times.start + share * span;
        let here = map.place(&basis, time)?;
        let mut least = vec![f64::INFINITY; defects.len()];
        // The long difference suffers less from rounding, and the short one from fast motion.
        for step in [1e-3 * span, 1e-5 * span] {
            let mut rates = vec![Vec2::zeros(); defects.len()];
            for (offset, weight) in [(-2.0, 1.0), (-1.0, -8.0), (1.0, 8.0), (2.0, -1.0)] {
                let there = map.place(&basis, time + offset * step)?;
                for ((rate, a), b) in rates.iter_mut().zip(there.dofs()).zip(here.dofs()) {
                    *rate += Vec2::new(a[0] - b[0], a[1] - b[1]) * weight / (12.0 * step);
                }
            }
            for ((least, rate), &[x, y, u, v]) in least.iter_mut().zip(rates).zip(here.dofs()) {
                let (velocity, rounding) = (Vec2::new(u, v), 1e-14 * x.hypot(y) / step);
                let defect =
                    (rate - velocity).norm() + if is_fixed { velocity.norm() } else { 0.0 };
                *least = least.min((defect - rounding).max(0.0));
                speed = speed.max(velocity.norm()).max(rate.norm());
            }
        }
        defects
            .iter_mut()
            .zip(least)
            .for_each(|(defect, least)| *defect = least.max(*defect));
    }
    let defect = |dofs: Vec<usize>| {
        dofs.iter().fold(0.0, |most, &dof| defects[dof].max(most)) / speed.max(f64::MIN_POSITIVE)
    };
    judge_cells(
        "the agreement of velocity and position",
        1e-6,
        &basis,
        defect,
    )
}

fn judge_cells(
    check: &str,
    tolerance: f64,
    basis: &Basis,
    defect: impl Fn(Vec<usize>) -> f64,
) -> Result<()> {
    let defects = (0..basis.mesh().cell_count()).map(|cell| basis.cell_dofs(cell).map(&defect));
    judge(
        check,
        tolerance,
        defects.collect::<Result<Vec<f64>>>()?.into_iter(),
    )
}

fn judge(check: &str, tolerance: f64, defects: impl Iterator<Item = f64>) -> Result<()> {
    match defects
        .map(f64::abs)
        .enumerate()
        .max_by(|a, b| a.1.total_cmp(&b.1))
    {
        Some((cell, defect)) if defect.is_nan() || defect > tolerance => Err(Error::CheckFailed {
            check: check.to_owned(),
            cell,
            defect,
            tolerance,
        }),
        _ => Ok(()),
    }
}
