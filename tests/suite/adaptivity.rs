//! Adapted meshes, against exact solutions and against even meshes.

use alevem::WarningKind;
use alevem::prelude::*;
use alevem::problems::stokes;
use std::f64::consts::{PI, TAU};

fn relative_error(u: &Solution, exact: impl Fn(&Point) -> f64 + Sync) -> f64 {
    let square = |f: &(dyn Fn(&Point) -> f64 + Sync)| u.integrate(|p| f(p).powi(2)).unwrap();
    (square(&|p| u.value(p) - exact(p)) / square(&exact)).sqrt()
}

fn unknowns(u: &Solution) -> usize {
    u.field().basis().dof_count()
}

/// The error stays below the tolerance, but not wastefully far.
#[track_caller]
fn require_near(u: &Solution, exact: impl Fn(&Point) -> f64 + Sync, tolerance: f64) {
    let share = relative_error(u, exact) / tolerance;
    println!(
        "k = {}, {} unknowns: {share:.2} of {tolerance:e}",
        u.field().basis().degree(),
        unknowns(u)
    );
    assert!(
        (0.05..1.0).contains(&share) && u.warnings().is_empty(),
        "{share} {:?}",
        u.warnings()
    );
}

#[test]
fn a_corner_and_a_layer_meet_the_tolerance() {
    fn solve(space: impl Space + Copy, tolerance: f64) {
        let corners = [
            [0., 0.],
            [1., 0.],
            [1., 1.],
            [-1., 1.],
            [-1., -1.],
            [0., -1.],
        ];
        let mesh = Mesher::new(Outline::new(Contour::polygon(corners.map(Vec2::from)))).cells(20);
        let basis = Basis::new(&mesh.build().unwrap(), space).unwrap();
        let angle = |x: Vec2| (x.y.atan2(x.x) + 0.1).rem_euclid(TAU) - 0.1;
        let singular = |p: &Point| p.x.norm().powf(2.0 / 3.0) * (angle(p.x) / 1.5).sin();
        let mut laplace = Equation::new(&basis, diffusion()).dirichlet("all", singular);
        require_near(
            &Adapt::new(tolerance).solve(&mut laplace).unwrap(),
            singular,
            tolerance,
        );

        let grid = Mesh::quadrilaterals(Vec2::zeros(), Vec2::repeat(1.0), [3, 3]).unwrap();
        let layer = |p: &Point| (-20.0 * p.x.x).exp();
        let mut reaction =
            Equation::new(&basis.on_mesh(&grid).unwrap(), diffusion() + 400.0 * mass())
                .dirichlet("left", layer);
        require_near(
            &Adapt::new(10.0 * tolerance).solve(&mut reaction).unwrap(),
            layer,
            10.0 * tolerance,
        );
    }
    solve(Conforming::<1>, 1e-3);
    solve(Conforming::<2>, 1e-4);
    solve(Nonconforming::<2>, 1e-4);
    solve(Conforming::<4>, 1e-6);
}

/// No estimate from the cells alone sees these errors: a wave's phase, and a boundary's shape.
#[test]
fn errors_that_arise_elsewhere_meet_the_tolerance() {
    let strip = Voronoi::new(Domain::rectangle(Vec2::zeros(), Vec2::new(1.0, 0.2)), 30);
    let basis = Basis::new(&strip.build().unwrap(), Conforming::<2>).unwrap();
    let wave = |p: &Point| (30.0 * p.x.x).sin();
    let mut helmholtz =
        Equation::new(&basis, diffusion() - 900.0 * mass()).dirichlet(["left", "right"], wave);
    require_near(&Adapt::new(1e-2).solve(&mut helmholtz).unwrap(), wave, 1e-2);

    let ellipse = Contour::parametric(|s| Vec2::new(2.0 * s.cos(), s.sin()), 0.0..TAU);
    let basis = basis
        .on_mesh(
            &Mesher::new(Outline::new(ellipse))
                .cells(30)
                .build()
                .unwrap(),
        )
        .unwrap();
    let mut torsion = Equation::new(&basis, diffusion())
        .source(|_| 2.0)
        .dirichlet("all", |_| 0.0);
    let exact = |p: &Point| 0.8 * (1.0 - 0.25 * p.x.x * p.x.x - p.x.y * p.x.y);
    require_near(&Adapt::new(1e-6).solve(&mut torsion).unwrap(), exact, 1e-6);
}

/// Kellogg's four materials meet in a singularity r^0.1, which spoils the whole square.
#[test]
fn a_strong_singularity_meets_the_tolerance_or_warns() {
    const POWER: f64 = 0.1;
    let mesh = Mesh::quadrilaterals(Vec2::repeat(-1.0), Vec2::repeat(1.0), [4, 4]).unwrap();
    let basis = Basis::new(
        &mesh.with_region("metal", |x| x.x * x.y > 0.0).unwrap(),
        Conforming::<2>,
    )
    .unwrap();
    let exact = |p: &Point| {
        // In each quadrant it is a cosine, of the angle from the diagonal or from its opposite.
        let (angle, sigma) = (
            p.x.y.atan2(p.x.x).rem_euclid(PI),
            0.25 * PI - 0.5 * PI / POWER,
        );
        let sign = if p.x.y.atan2(p.x.x).rem_euclid(TAU) < PI {
            1.0
        } else {
            -1.0
        };
        let [size, phase] = if angle < 0.5 * PI {
            [0.5 * PI - sigma, 0.25 * PI]
        } else {
            [0.25 * PI, PI - sigma]
        };
        sign * p.x.norm().powf(POWER) * (POWER * size).cos() * (POWER * (angle - phase)).cos()
    };
    let contrast = (0.25 * PI * POWER).tan().powi(-2) - 1.0;
    let problem = || {
        Equation::new(&basis, diffusion() + contrast * diffusion().within("metal"))
            .dirichlet("all", exact)
    };
    require_near(
        &Adapt::new(2e-2).solve(&mut problem()).unwrap(),
        exact,
        2e-2,
    );
    let u = Adapt::new(1e-3)
        .most_cells(5000)
        .solve(&mut problem())
        .unwrap();
    assert!(relative_error(&u, exact) < 1e-3 || u.warnings()[0].kind() == WarningKind::Tolerance);
}

#[test]
fn a_kink_between_materials_is_no_error() {
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::repeat(1.0), [4, 4]).unwrap();
    let basis = Basis::new(
        &mesh.with_region("metal", |x| x.x > 0.5).unwrap(),
        Conforming::<2>,
    )
    .unwrap();
    let wall = Equation::new(&basis, diffusion() + 99.0 * diffusion().within("metal"));
    let u = Adapt::new(1e-9)
        .solve(&mut wall.dirichlet(["left", "right"], |p| p.x.x))
        .unwrap();
    assert_eq!(unknowns(&u), basis.dof_count());
    let mut even = Equation::new(&basis, diffusion()).dirichlet("all", |_| 3.0);
    assert_eq!(
        unknowns(&Adapt::new(1e-9).solve(&mut even).unwrap()),
        basis.dof_count()
    );
}

#[test]
fn a_nonlinear_problem_is_refined_under_a_map() {
    let basis = Basis::new(&Mesh::square(12).unwrap(), Conforming::<3>).unwrap();
    let kink = |p: &Point| (12.0 * (p.x.x - 0.6)).tanh();
    let reaction = pointwise(|_, [u]| [(288.0 * u.value.powi(3), u.gradient)]);
    let equation = Equation::new_nonlinear(&basis, reaction).source(move |p| 288.0 * kink(p));
    let u = Adapt::new(1e-4).solve_under(
        &mut equation.dirichlet("all", kink),
        crate::common::wobble(),
        0.3,
    );
    require_near(&u.unwrap(), kink, 1e-4);
}

#[test]
fn several_eigenvalues_and_a_flow_meet_the_tolerance() {
    let basis = Basis::new(&Mesh::square(10).unwrap(), Conforming::<3>).unwrap();
    let modes = Adapt::new(1e-5)
        .modes(&mut Equation::new(&basis, diffusion()), 4, 0.0)
        .unwrap();
    for (mode, exact) in modes.iter().zip([0.0, 1.0, 1.0, 2.0]) {
        assert!(
            (mode.eigenvalue() / (PI * PI) - exact).abs() <= 1e-5 * exact + 1e-10,
            "{mode:?}"
        );
    }
    let basis = Basis::new(
        basis.mesh(),
        ([Conforming::<3>; 2], DiscontinuousBelow::<3>),
    )
    .unwrap();
    let mut flow = stokes(&basis, 1.0)
        .dirichlet("all", |_| Vec2::zeros())
        .mean_value(2, 0.0);
    let first = Adapt::new(1e-4).modes(&mut flow, 1, 0.0).unwrap()[0].eigenvalue();
    assert!((first / 52.344691168 - 1.0).abs() < 1e-4, "{first}");
}

#[test]
fn a_limit_or_a_bad_tolerance_is_told() {
    let basis = Basis::new(&Mesh::square(20).unwrap(), Conforming::<1>).unwrap();
    let poisson = || {
        Equation::new(&basis, diffusion())
            .source(|_| 1.0)
            .dirichlet("all", |_| 0.0)
    };
    for adapt in [Adapt::new(1e-6).most_cells(200), Adapt::new(1e-6).levels(1)] {
        let u = adapt.solve(&mut poisson()).unwrap();
        assert_eq!(u.warnings()[0].kind(), WarningKind::Tolerance);
        assert!((21..=200).contains(&u.field().basis().mesh().cell_count()));
        let run = Evolution::new(poisson(), Identity, |_| 0.0).unwrap();
        let u = run.adapting(adapt, |_| 0.0).unwrap().run_to(0.1).unwrap();
        assert!(
            u.warnings()
                .iter()
                .any(|own| own.kind() == WarningKind::Tolerance)
        );
    }
    let unchecked = Adapt::new(0.5)
        .most_cells(30)
        .solve(&mut poisson())
        .unwrap();
    assert!(
        unchecked.warnings()[0]
            .to_string()
            .contains("no room to confirm")
    );
    for tolerance in [0.0, 1.0, f64::NAN] {
        assert!(
            Adapt::new(tolerance)
                .solve(&mut poisson())
                .unwrap_err()
                .to_string()
                .contains("tolerance")
        );
    }
}

/// Nagumo's equation ∂u/∂t = ε Δu + 8 u²(1 − u)/ε has a front of width ε that travels at speed 2.
/// The even mesh is given the interpolant, so it has none of a run's errors.
#[test]
#[ignore = "takes 20 seconds"]
fn a_steep_front_needs_a_fifth_of_the_unknowns() {
    const WIDTH: f64 = 0.003;
    let basis = Basis::new(&Mesh::square(100).unwrap(), Conforming::<2>).unwrap();
    let front =
        |p: &Point| 0.5 - 0.5 * ((0.96 * p.x.x + 0.28 * p.x.y - 0.6 - 2.0 * p.t) / WIDTH).tanh();
    let reaction = pointwise(|_, [u]| {
        [(
            8.0 / WIDTH * u.value * u.value * (u.value - 1.0),
            WIDTH * u.gradient,
        )]
    });
    let equation = Equation::new_nonlinear(&basis, reaction).dirichlet("all", front);
    let run = Evolution::new(equation, Identity, front).unwrap();
    let (mut run, mut most) = (run.adapting(Adapt::new(3e-3), front).unwrap(), 0);
    while run.step_towards(2.0 * WIDTH).unwrap() {
        most = most.max(unknowns(run.solution()));
    }
    // A Voronoi mesh of degree 2 has six unknowns for each cell.
    let even = basis
        .on_mesh(&Mesh::square((5 * most).div_ceil(6)).unwrap())
        .unwrap();
    let best =
        Solution::interpolate(&Placement::identity(&even, 2.0 * WIDTH), &even, front).unwrap();
    let errors = [run.solution(), &best].map(|u| relative_error(u, front));
    println!("{most} and {} unknowns: errors {errors:?}", unknowns(&best));
    assert!(errors[0] < errors[1] && unknowns(&best) >= 5 * most);
}

#[test]
fn the_mesh_follows_a_pulse_and_keeps_its_mass() {
    let mesh = Voronoi::new(Domain::unit_square(), 30)
        .periodic("left", "right")
        .build()
        .unwrap();
    let basis = Basis::new(&mesh, Conforming::<3>).unwrap();
    let pulse = |p: &Point| {
        let (along, spread) = ((p.x.x - p.t).rem_euclid(1.0) - 0.5, 0.004 + 0.004 * p.t);
        0.004 / spread * (-(along * along + (p.x.y - 0.5).powi(2)) / spread).exp()
    };
    let equation = Equation::new(&basis, 0.001 * diffusion() + convection(|_| Vec2::x()));
    let mut run = Evolution::new(equation, Identity, pulse)
        .unwrap()
        .adapting(Adapt::new(2e-3), pulse)
        .unwrap();
    let [first, last] = [0.0, 0.7].map(|time| run.run_to(time).unwrap());
    let [before, after] = [&first, &last].map(|u| u.integrate(|p| u.value(p)).unwrap());
    assert!((after / before - 1.0).abs() < 1e-12 && relative_error(&last, pulse) < 6e-3);
    assert!(unknowns(&last) < 2 * unknowns(&first) && run.statistics().adaptations > 3);
}

/// The wall jumps to 1, so the first layer is thinner than any cell.
#[test]
fn a_sudden_start_ends_on_a_coarse_mesh() {
    let basis = Basis::new(&Mesh::square(16).unwrap(), Conforming::<2>).unwrap();
    let run = Evolution::new(
        Equation::new(&basis, diffusion()).dirichlet("left", |_| 1.0),
        Identity,
        |_| 0.0,
    );
    let mut run = run.unwrap().adapting(Adapt::new(1e-3), |_| 0.0).unwrap();
    let u = run.run_to(0.1).unwrap();
    let term = |n: f64, p: &Point| 2.0 / n * (n * p.x.x).sin() * (-n * n * p.t).exp();
    let exact = |p: &Point| {
        1.0 - (0..9)
            .map(|n| term((f64::from(n) + 0.5) * PI, p))
            .sum::<f64>()
    };
    assert!(
        relative_error(&u, exact) < 1e-3 && unknowns(&u) < 1500 && u.warnings().is_empty(),
        "{:?}",
        u.warnings()
    );
}

/// The layer is still a tenth of the first cells at the end. It has taken in 2 √(t/π).
#[test]
fn a_sudden_start_is_not_smeared_by_the_first_mesh() {
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 0.1), [10, 1]).unwrap();
    let basis = Basis::new(&mesh, Conforming::<3>).unwrap();
    let heat = Equation::new(&basis, diffusion()).dirichlet("left", |_| 1.0);
    let run = Evolution::new(heat, Identity, |_| 0.0).unwrap();
    let u = run
        .adapting(Adapt::new(1e-3), |_| 0.0)
        .unwrap()
        .run_to(2e-5)
        .unwrap();
    let share = u.integrate(|p| u.value(p)).unwrap() / (0.2 * (2e-5 / PI).sqrt());
    assert!((share - 1.0).abs() < 2e-3, "{share}");
}

/// The error of such a state vanishes at the Gauss points of each cell.
#[test]
fn quadrilaterals_do_not_hide_their_error() {
    let mesh = Mesh::quadrilaterals(Vec2::new(-8.0, 0.0), Vec2::new(8.0, 1.0), [16, 1]).unwrap();
    let soliton = |p: &Point| p.x.x.cos() / p.x.x.cosh();
    for (degree, tolerance) in [(1, 1e-2), (2, 1e-3), (3, 1e-4), (4, 1e-5)] {
        let heat = Equation::new(&Basis::conforming(&mesh, degree).unwrap(), diffusion());
        let run = Evolution::new(heat, Identity, soliton)
            .unwrap()
            .adapting(Adapt::new(tolerance), soliton)
            .unwrap();
        let share = relative_error(run.solution(), soliton) / tolerance;
        assert!((0.02..1.0).contains(&share), "k = {degree}: {share}");
    }
}

#[test]
fn a_free_boundary_is_refined_where_it_is() {
    let basis = Basis::new(&Mesh::square(16).unwrap(), Conforming::<2>).unwrap();
    let extension = Extension::new(&basis, "right")
        .unwrap()
        .sliding(["top", "bottom"])
        .unwrap();
    let step = |p: &Point| (12.0 * (p.x.x - 0.5)).tanh();
    let equation = Equation::new(&basis, 0.0 * diffusion()).dirichlet(["left", "right"], step);
    let run = FreeBoundary::new(equation, Front::new(extension, |_, _| Vec2::x()), step).unwrap();
    let mut run = run.adapting(Adapt::new(3e-3), step).unwrap();
    let u = run.run_to(1.0).unwrap();
    assert!(relative_error(&u, step) < 1e-2 && run.statistics().adaptations > 0);
    assert!((u.integrate(|_| 1.0).unwrap() - 2.0).abs() < 1e-12);
}

#[test]
fn a_field_on_a_curve_is_refined_for() {
    use alevem::space::Spaces;
    let basis = Basis::new(&Mesh::disc(1.0, 20).unwrap(), Conforming::<2>.on("all")).unwrap();
    let wave = |p: &Point| (12.0 * p.x.y.atan2(p.x.x)).cos();
    let mut rim = Equation::new(&basis, diffusion() + mass()).source(move |p| 145.0 * wave(p));
    let u = Adapt::new(1e-2).solve(&mut rim).unwrap();
    let error = (u
        .integrate_on("all", |p| (u.value(p) - wave(p)).powi(2))
        .unwrap()
        / PI)
        .sqrt();
    assert!((5e-4..1e-2).contains(&error), "{error}");
}

/// Errors ahead of Fisher's front grow like exp(t), however small they are.
#[test]
fn an_unstable_state_is_a_warning() {
    let strip = Mesh::quadrilaterals(Vec2::new(-20.0, 0.0), Vec2::new(80.0, 5.0), [20, 1]).unwrap();
    let basis = Basis::new(&strip, Conforming::<2>).unwrap();
    let front = |p: &Point| (1.0 + (p.x.x / 6f64.sqrt()).exp()).powi(-2);
    let fisher = Equation::new_nonlinear(
        &basis,
        pointwise(|_, [u]| [(u.value * (u.value - 1.0), u.gradient)]),
    );
    let mut run = Evolution::new(fisher, Identity, front)
        .unwrap()
        .adapting(Adapt::new(1e-3), front)
        .unwrap();
    assert!(run.run_to(1.0).unwrap().warnings().is_empty());
    assert!(
        run.run_to(8.0).unwrap().warnings()[0]
            .to_string()
            .contains("unstable")
    );
}

#[test]
fn an_undamped_wave_is_a_warning() {
    let basis = Basis::new(&Mesh::square(20).unwrap(), [Conforming::<2>; 2]).unwrap();
    let pluck = |p: &Point| [p.x.x.cos(), 0.0];
    for viscosity in [0.0, 0.1] {
        let wave =
            diffusion().block(1, 0) - mass().block(0, 1) + viscosity * diffusion().block(1, 1);
        let run = Evolution::new(Equation::new(&basis, wave), Identity, pluck).unwrap();
        let run = run.adapting(Adapt::new(1e-2), pluck).unwrap();
        let warns = run
            .warnings()
            .iter()
            .any(|own| own.to_string().contains("damps"));
        assert_eq!(warns, viscosity == 0.0);
    }
}
