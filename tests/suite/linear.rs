//! The linear solvers agree with each other.

use alevem::linear::{Automatic, Direct};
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
