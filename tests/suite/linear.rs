//! The linear solvers agree with each other.

use alevem::linear::{Automatic, Direct, LinearSolver, SystemMatrix};
use alevem::prelude::*;

use crate::common::{distance, wobble};

fn solve(basis: &Basis, mut solver: Solver) -> (Solution, usize) {
    let equation = Equation::new(basis, diffusion() + convection(|p| p.x) + mass())
        .source(|p| (5.0 * p.x[0]).sin())
        .dirichlet("left", |p| p.x[1]);
    let placement = wobble().place(basis, 0.3).unwrap();
    let u = solver.solve(&equation, &placement).unwrap();
    (u, solver.statistics().linear_iterations)
}

#[test]
fn two_levels_need_no_more_iterations_on_a_finer_mesh() {
    let spaces: [fn(&Mesh) -> Result<Basis>; 3] = [
        |mesh| Basis::new(mesh, Conforming::<3>),
        |mesh| Basis::new(mesh, Nonconforming::<2>),
        |mesh| Basis::new(mesh, [Conforming::<2>; 2]),
    ];
    for space in spaces {
        let [coarse, fine] = [150, 1200].map(|cells| {
            let basis = space(&Mesh::square(cells).unwrap()).unwrap();
            let mut solvers = [Automatic::factorising_up_to(0), Automatic::default()]
                .map(|linear| solve(&basis, Solver::new().linear_solver(linear)))
                .into_iter();
            let ((u, iterations), (v, fewer)) = (solvers.next().unwrap(), solvers.next().unwrap());
            println!("{cells}: {iterations} against {fewer}");
            assert!(distance(&u, &v) < 1e-9 && iterations > fewer);
            iterations
        });
        assert!(2 * fine < 3 * coarse);
    }
}

#[test]
fn the_iterations_of_a_stokes_flow_do_not_grow_with_the_mesh() {
    let [coarse, fine] = [150, 1200].map(|cells| {
        let spaces = ([Conforming::<2>; 2], DiscontinuousBelow::<2>);
        let basis = Basis::new(&Mesh::square(cells).unwrap(), spaces).unwrap();
        let channel = |p: &Point| Vec2::new(p.x.y * (1.0 - p.x.y), 0.0);
        let flow = alevem::problems::stokes(&basis, 1e3)
            .dirichlet("all", channel)
            .mean_value(2, 0.0);
        let mut solver = Solver::new().linear_solver(Automatic::factorising_up_to(0));
        let u = solver
            .solve(&flow, &Placement::identity(&basis, 0.0))
            .unwrap();
        let pressure = u
            .component(2)
            .unwrap()
            .value_at(Vec2::new(0.25, 0.5))
            .unwrap();
        assert!((pressure / 500.0 - 1.0).abs() < 1e-8 && solver.statistics().factorisations == 1);
        solver.statistics().linear_iterations
    });
    assert!(coarse > 20 && 2 * fine < 3 * coarse, "{coarse} {fine}");
}

/// Large enough for the factor to be split between threads.
#[test]
fn the_compact_factor_agrees_with_lu() {
    let basis = Basis::new(&Mesh::square(2500).unwrap(), Conforming::<3>).unwrap();
    let (ours, iterations) = solve(&basis, Solver::new());
    let (exact, _) = solve(&basis, Solver::new().linear_solver(Direct::default()));
    assert!(
        distance(&ours, &exact) < 1e-9 && iterations < 20,
        "{iterations}"
    );
}

#[test]
fn a_solver_that_is_kept_follows_a_change_of_scale_and_of_constraints() {
    let basis = Basis::new(&Mesh::square(40).unwrap(), Conforming::<2>).unwrap();
    let (mut solver, placement) = (Solver::new(), Placement::identity(&basis, 0.0));
    for (scale, wall, x) in [
        (1.0, "left", 0.0),
        (1e-12, "left", 0.0),
        (1e9, "right", 1.0),
    ] {
        let equation = Equation::new(&basis, scale * diffusion()).source(|_| 2.0 * scale);
        let equation = equation.dirichlet(wall, |_| scale.ln());
        let u = solver.solve(&equation, &placement).unwrap();
        let far = u.value_at(Vec2::new(1.0 - x, 0.5)).unwrap();
        assert!((far - 1.0 - scale.ln()).abs() < 1e-10, "{far}");
    }
}

#[test]
fn a_singular_matrix_is_found_on_uniform_grids_and_by_a_kept_solver() {
    for (side, degree) in [(1, 1), (2, 1), (4, 1), (8, 2), (16, 1), (16, 3), (32, 2)] {
        let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 1.0), [side; 2]).unwrap();
        let basis = Basis::conforming(&mesh, degree).unwrap();
        let equation =
            |reaction| Equation::new(&basis, diffusion() + reaction * mass()).source(|_| 1.0);
        let (mut solver, placement) = (Solver::new(), Placement::identity(&basis, 0.0));
        solver.solve(&equation(1.0), &placement).unwrap();
        // One backward Euler step of length 1 cancels this reaction.
        let step = Evolution::new(equation(-1.0), Identity, |_| 1.0).unwrap();
        let step = step.scheme(Scheme::Theta(1.0)).time_step(1.0).run_to(1.0);
        for outcome in [
            equation(0.0).solve(),
            solver.solve(&equation(0.0), &placement),
            step,
        ] {
            assert!(
                matches!(outcome, Err(Error::SingularSystem { .. })),
                "{side} {degree} {outcome:?}"
            );
        }
    }
}

#[test]
fn a_far_guess_does_not_loosen_the_goal() {
    let basis = Basis::new(&Mesh::square(30).unwrap(), Conforming::<2>).unwrap();
    let centre = |u: Result<Solution>| u.unwrap().value_at(Vec2::new(0.5, 0.5)).unwrap();
    let (mut solver, placement) = (
        Solver::new().tolerance(1e-6),
        Placement::identity(&basis, 0.0),
    );
    let growth = pointwise(|_, [u]| [(u.value.exp() - 2.0, u.gradient)]);
    let steep = Equation::new_nonlinear(&basis, growth).guess(|_| 25.0);
    assert!((centre(solver.solve(&steep, &placement)) - 2f64.ln()).abs() < 1e-6);
    for size in [1e9, 1.0] {
        let equation = Equation::new(&basis, diffusion() + convection(|_| Vec2::new(3.0, 0.0)));
        let u = solver.solve(&equation.dirichlet("all", |_| size), &placement);
        assert!((centre(u) / size - 1.0).abs() < 1e-4);
    }
}

#[test]
fn a_solver_that_only_claims_to_improve_ends_in_an_error() {
    struct Boastful;
    impl LinearSolver for Boastful {
        fn prepare(&mut self, _: &SystemMatrix) -> Result<()> {
            Ok(())
        }
        fn apply(&mut self, _: &SystemMatrix, _: &mut [f64]) -> Result<()> {
            Ok(())
        }
        fn strengthen(&mut self, _: &SystemMatrix) -> Result<bool> {
            Ok(true)
        }
    }
    let basis = Basis::new(&Mesh::square(10).unwrap(), Conforming::<1>).unwrap();
    let boxed: Box<dyn LinearSolver> = Box::new(Boastful);
    let equation = Equation::new(&basis, diffusion()).source(|_| 1.0);
    let outcome = Solver::new()
        .linear_solver(boxed)
        .solve(&equation, &Placement::identity(&basis, 0.0));
    assert!(matches!(outcome, Err(Error::SingularSystem { .. })));
}
