//! Eigenvalues, against those that are known in closed form or from the literature.

use alevem::prelude::*;
use alevem::problems::{navier_stokes, stokes};
use alevem::solve::Mode;
use std::f64::consts::PI;

fn drum(basis: &Basis) -> Equation<'static> {
    Equation::new(basis, diffusion()).dirichlet("all", |_| 0.0)
}

/// The eigenvalues π²(m² + n²) of the unit square with m, n ≥ `least`, nearest to a shift first.
fn of_the_square(least: usize, shift: f64) -> Vec<f64> {
    let pairs = (least..30).flat_map(|m| (least..30).map(move |n| m * m + n * n));
    let mut values: Vec<f64> = pairs.map(|sum| PI * PI * sum as f64).collect();
    values.sort_by(|a, b| (a - shift).abs().total_cmp(&(b - shift).abs()));
    values
}

#[track_caller]
fn require(modes: &[Mode], exact: &[f64], tolerance: f64) {
    let found: Vec<f64> = modes.iter().map(Mode::eigenvalue).collect();
    for (mode, exact) in modes.iter().zip(exact) {
        let error = (mode.eigenvalue() - exact).hypot(mode.imaginary_eigenvalue());
        assert!(
            error <= tolerance * exact.abs().max(1.0),
            "{exact}: {found:?}"
        );
    }
}

#[test]
fn eigenvalues_converge_at_twice_the_degree() {
    fn order(space: impl Space + Copy) -> f64 {
        let errors = [100, 400].map(|cells| {
            let basis = Basis::new(&Mesh::square(cells).unwrap(), space).unwrap();
            (drum(&basis).modes(4, 0.0).unwrap()[3].eigenvalue() - 8.0 * PI * PI).abs()
        });
        (errors[0] / errors[1]).log2()
    }
    let orders = [
        order(Conforming::<1>),
        order(Nonconforming::<2>),
        order(Conforming::<3>),
    ];
    let is_optimal = |k: usize| orders[k - 1] > 2.0 * k as f64 - 0.25;
    assert!((1..=3).all(is_optimal), "{orders:?}");
}

#[test]
fn exactly_multiple_eigenvalues_have_orthonormal_modes() {
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::repeat(1.0), [5, 5]).unwrap();
    let basis = Basis::new(&mesh, [Conforming::<3>; 3]).unwrap();
    let modes = drum(&basis).modes(9, 0.0).unwrap();
    let thrice: Vec<f64> = (of_the_square(1, 0.0).into_iter())
        .flat_map(|value| [value; 3])
        .collect();
    require(&modes, &thrice, 1e-3);
    for (i, j) in (0..81).map(|n| (n / 9, n % 9)) {
        let [u, v] = [i, j].map(|n| modes[n].shape());
        let both = |p: &Point, c| u.field().evaluate(c, p).0 * v.field().evaluate(c, p).0;
        let product = u.integrate(|p| (0..3).map(|c| both(p, c)).sum()).unwrap();
        assert!(
            (product - f64::from(i == j)).abs() < 1e-8,
            "{i} {j} {product}"
        );
    }
}

#[test]
fn the_shift_may_lie_inside_the_spectrum_or_on_an_eigenvalue() {
    let basis = Basis::new(&Mesh::square(60).unwrap(), Conforming::<4>).unwrap();
    let inside = drum(&basis).modes(5, 200.0).unwrap();
    require(&inside, &of_the_square(1, 200.0), 1e-3);
    let own = inside[0].eigenvalue();
    for shift in [own, own * (1.0 + 1e-9)] {
        let again = drum(&basis).modes(5, shift).unwrap();
        require(&again[..1], &[own], 1e-10);
        require(&again, &of_the_square(1, own), 1e-3);
    }
    let free = Equation::new(&basis, diffusion());
    require(&free.modes(6, 0.0).unwrap(), &of_the_square(0, 0.0), 1e-6);
    require(&free.modes(1, 0.0).unwrap(), &[0.0], 1e-10);
    let without_mean = free.mean_value(0, 7.0).source(|_| 3.0);
    require(
        &without_mean.modes(3, 0.0).unwrap(),
        &of_the_square(0, 0.0)[1..],
        1e-6,
    );
}

#[test]
fn a_free_steel_plate_has_three_rigid_motions_in_any_units() {
    let first_tone = |length: f64, modulus: f64, density: f64| {
        let mesh = Mesh::square(30).unwrap().transformed(move |x| length * x);
        let basis = Basis::new(&mesh.unwrap(), [Conforming::<2>; 2]).unwrap();
        let plate = Equation::new(&basis, elasticity(modulus, modulus)).mass(density * mass());
        let modes = plate.modes(4, 0.0).unwrap();
        let [last_rigid, tone] = [2, 3].map(|n| modes[n].eigenvalue());
        assert!(last_rigid.abs() < 1e-9 * tone, "{last_rigid} {tone}");
        tone * length * length * density / modulus
    };
    let ratio = first_tone(1e-3, 8e10, 7800.0) / first_tone(1.0, 1.0, 1.0);
    assert!((ratio - 1.0).abs() < 1e-8, "{ratio}");
}

/// A potential has a stabilisation too, and a negative one puts its modes among the true ones.
#[test]
fn the_stabilisation_adds_no_modes() {
    let basis = Basis::new(&Mesh::square(40).unwrap(), Conforming::<4>).unwrap();
    let many = drum(&basis).modes(60, 0.0).unwrap();
    require(&many, &of_the_square(1, 0.0), 0.02);
    let coarse = Basis::new(&Mesh::square(10).unwrap(), Conforming::<1>).unwrap();
    let refusal = Equation::new(&coarse, diffusion()).modes(coarse.dof_count(), 0.0);
    assert!(refusal.unwrap_err().to_string().contains("resolves only"));
}

/// The buckling load of a clamped square plate, 52.344691168, is the first eigenvalue of Stokes.
#[test]
fn a_pressure_has_no_modes_of_its_own() {
    let spaces = ([Conforming::<3>; 2], DiscontinuousBelow::<3>);
    let basis = Basis::new(&Mesh::square(100).unwrap(), spaces).unwrap();
    let closed =
        |flow: Equation<'static>| flow.dirichlet("all", |_| Vec2::zeros()).mean_value(2, 0.0);
    let modes = closed(stokes(&basis, 1.0)).modes(3, 0.0).unwrap();
    require(&modes, &[52.344691168, 92.124394, 92.124394], 2e-4);
    let u = modes[0].shape();
    let divergence = |p: &Point| u.field().evaluate(0, p).1.x + u.field().evaluate(1, p).1.y;
    assert!(u.integrate(|p| divergence(p).powi(2)).unwrap() < 1e-18);

    let flow = closed(navier_stokes(&basis, 1.0));
    assert!(
        flow.modes(1, 0.0)
            .unwrap_err()
            .to_string()
            .contains("modes_about")
    );
    let at_rest = flow.modes_about(&flow.solve().unwrap(), 1, 0.0).unwrap();
    require(&at_rest, &[modes[0].eigenvalue()], 1e-9);
}

/// A rigid rotation at the rate 3 turns the drum's modes J₁ exp(± iφ) at the frequency 3.
#[test]
fn complex_modes_solve_their_equation() {
    let basis = Basis::new(&Mesh::disc(1.0, 60).unwrap(), Conforming::<3>).unwrap();
    let turning = |p: &Point| 3.0 * Vec2::new(-p.x.y, p.x.x);
    let modes = drum(&basis)
        .operator(advection(turning))
        .modes(3, 0.0)
        .unwrap();
    for (mode, frequency) in modes[1..].iter().zip([3.0, -3.0]) {
        assert!((mode.eigenvalue() - 14.681970642).abs() < 1e-3, "{mode:?}");
        assert!(
            (mode.imaginary_eigenvalue() - frequency).abs() < 1e-3,
            "{mode:?}"
        );
        let (u, v) = (mode.shape(), mode.imaginary_shape().unwrap());
        let miss = |p: &Point| turning(p).dot(&v.gradient(p)) - frequency * u.value(p);
        assert!(u.integrate(|p| miss(p).powi(2)).unwrap() < 1e-3);
    }
}

/// Steklov's eigenvalues of the unit disc are 0, 1, 1, 2, 2 and so on.
#[test]
fn the_mass_form_may_lie_on_the_boundary() {
    let basis = Basis::new(&Mesh::disc(1.0, 60).unwrap(), Conforming::<3>).unwrap();
    let steklov = Equation::new(&basis, diffusion()).mass(mass().on("all"));
    require(
        &steklov.modes(5, 0.0).unwrap(),
        &[0.0, 1.0, 1.0, 2.0, 2.0],
        1e-4,
    );
}

#[test]
fn bad_requests_are_refused() {
    let basis = Basis::new(&Mesh::square(10).unwrap(), Conforming::<1>).unwrap();
    for (outcome, cause) in [
        (drum(&basis).modes(0, 0.0), "number of modes"),
        (drum(&basis).modes(usize::MAX, 0.0), "number of modes"),
        (drum(&basis).modes(1, f64::NAN), "finite"),
        (drum(&basis).supg().modes(1, 0.0), "supg"),
        (
            drum(&basis).mass(0.0 * mass()).modes(1, 0.0),
            "mass form is zero",
        ),
    ] {
        assert!(outcome.unwrap_err().to_string().contains(cause), "{cause}");
    }
}
