//! Runs that outlast their meshes.

use alevem::WarningKind;
use alevem::prelude::*;
use alevem::problems::{PorousMedium, stokes};
use alevem::space::Spaces;
use std::f64::consts::{PI, TAU};

fn mass_of(u: &Solution) -> f64 {
    u.integrate(|p| u.value(p)).unwrap()
}

fn error(u: &Solution, exact: impl Fn(&Point) -> f64 + Sync) -> f64 {
    u.integrate(|p| (u.value(p) - exact(p)).powi(2))
        .unwrap()
        .sqrt()
}

fn mesh_of(u: &Solution) -> &Mesh {
    u.field().basis().mesh()
}

/// Turns the middle of the unit square so many times per unit of time, and leaves its sides at rest.
fn vortex(turns: f64) -> impl AleMap {
    Flow::new(move |x: Vec2, _| {
        let [(sx, cx), (sy, cy)] = [x.x, x.y].map(|own| (PI * own).sin_cos());
        2.0 * turns * sx * sy * Vec2::new(sx * cy, -cx * sy)
    })
}

const DIFFUSIVITY: f64 = 0.05;

/// It diffuses in the unit square without crossing the sides.
fn fading(p: &Point) -> f64 {
    1.0 + (-2.0 * PI * PI * DIFFUSIVITY * p.t).exp() * (PI * p.x.x).cos() * (PI * p.x.y).cos()
}

fn heat(basis: &Basis) -> Equation<'static> {
    Equation::new(basis, DIFFUSIVITY * diffusion())
}

/// The order over three meshes under the vortex.
fn wound_up(space: impl Space + Copy, turns: f64, cells: usize) -> f64 {
    let errors = [cells, 2 * cells, 4 * cells].map(|cells| {
        let (basis, clock) = (Basis::new(&Mesh::square(cells).unwrap(), space).unwrap(), std::time::Instant::now());
        let mut run = Evolution::new(heat(&basis), vortex(turns), fading).unwrap().remeshing(Remesh::default());
        let (mass, u) = (mass_of(run.solution()), run.run_to(1.0).unwrap());
        let (statistics, drift) = (run.statistics(), (mass_of(&u) / mass - 1.0).abs());
        let own = statistics.remeshing_time.as_secs_f64() / clock.elapsed().as_secs_f64();
        println!(
            "k = {}, {} cells: error {:.2e}, drift {drift:.0e}, {} remeshes, {} steps, {} rejected, share {own:.2}",
            basis.degree(), mesh_of(&u).cell_count(), error(&u, fading), statistics.remeshes, statistics.steps, statistics.rejected_steps
        );
        assert!(drift < 1e-11 && statistics.remeshes as f64 >= 2.0 * turns && u.warnings().is_empty());
        assert!(mesh_of(&u).cell_count().abs_diff(cells) <= cells / 20);
        assert!(statistics.rejected_steps <= 3 * statistics.remeshes);
        error(&u, fading)
    });
    (errors[0] / errors[2]).log2()
}

/// `ALEVEM_TURNS=10` winds the mesh further, and on finer meshes.
#[test]
fn a_vortex_keeps_mass_and_order_through_many_meshes() {
    let (turns, cells) =
        std::env::var("ALEVEM_TURNS").map_or((1.0, 40), |turns| (turns.parse().unwrap(), 80));
    let orders = [
        // Degree 1 loses a third of the field to ten turns on 80 cells, which is too much to show an order.
        wound_up(
            Conforming::<1>,
            turns,
            if turns > 1.0 { 4 * cells } else { cells },
        ),
        wound_up(Conforming::<2>, turns, cells),
        wound_up(Conforming::<3>, turns, cells),
    ];
    println!("orders: {orders:.2?}");
    assert!((0..3).all(|k| orders[k] > k as f64 + 1.5), "{orders:?}");
}

#[test]
fn without_remeshing_a_warning_comes_before_the_fold_and_both_point_to_it() {
    let mesh = Voronoi::new(Domain::annulus(Vec2::zeros(), 1.0, 2.0), 60)
        .build()
        .unwrap();
    let basis = Basis::new(&mesh, ([Conforming::<3>; 2], DiscontinuousBelow::<3>)).unwrap();
    let steady = |p: &Point| (4.0 / p.x.norm_squared() - 1.0) / 3.0 * Vec2::new(-p.x.y, p.x.x);
    let flow = stokes(&basis, 1.0)
        .dirichlet("all", steady)
        .mean_value(2, 0.0);
    let turning = Extension::new(&basis, "inner").unwrap();
    let turning =
        turning.following(|x, y, t| [x * t.cos() - y * t.sin(), x * t.sin() + y * t.cos()]);
    let mut run = Evolution::new(flow, turning, steady)
        .unwrap()
        .time_step(0.04);
    let fold = loop {
        if let Err(error) = run.step_towards(2.0) {
            break error;
        }
        let torque = run
            .equation()
            .torque_on("inner", Vec2::zeros(), run.solution())
            .unwrap();
        let miss = (torque / (16.0 * PI / 3.0) + 1.0).abs();
        assert!(miss < 1e-3 || !run.warnings().is_empty(), "{miss}");
    };
    assert!(matches!(fold, Error::FoldedCell { .. }) && fold.to_string().contains("remeshing"));
    assert_eq!(run.warnings()[0].kind(), WarningKind::Distortion);
    assert!(run.warnings()[0].to_string().contains("remeshing"));
    // The run can still be saved.
    run.remesh().unwrap();
    assert_eq!(
        run.remeshing(Remesh::default()).run_to(1.6).unwrap().time(),
        1.6
    );
}

#[test]
fn a_formula_goes_on_meaning_the_first_coordinates() {
    // It twists the disc by up to four radians, and stretches it along x at a rate that depends on x.
    let twist = Prescribed::new(|x, y, t| {
        let angle = 4.0 * t * (1.0 - x * x - y * y);
        let (x, y) = (
            x * angle.cos() - y * angle.sin(),
            x * angle.sin() + y * angle.cos(),
        );
        [x + t * (x + 0.3 * x * x), y]
    });
    let basis = Basis::new(&Mesh::disc(1.0, 80).unwrap(), Conforming::<3>).unwrap();
    // Transport at the mesh's own velocity keeps each material point's first x.
    let carried = Equation::new(&basis, advection(|p| p.mesh_velocity)).outflow("all");
    let mut run = Evolution::new(carried, twist, |_| 1.0)
        .unwrap()
        .remeshing(Remesh::default());
    let u = run.run_to(1.0).unwrap();
    assert!(run.statistics().remeshes >= 5 && error(&u, |_| 1.0) < 1e-10);
    let moments = [0, 1].map(|power| u.integrate(|p| p.x.x.powi(power)).unwrap());
    assert!(
        (moments[0] / TAU - 1.0).abs() < 1e-4 && (moments[1] / (0.45 * PI) - 1.0).abs() < 1e-3,
        "{moments:?}"
    );
    // At the point that the twist has taken to (x, y), the velocity is known.
    let (x, y) = (0.5, 0.2);
    let spin = 4.0 * (1.0 - x * x - y * y);
    let velocity = Vec2::new(x + 0.3 * x * x - spin * y * (2.0 + 0.6 * x), spin * x);
    let at = u
        .placement()
        .locate(Vec2::new(2.0 * x + 0.3 * x * x, y))
        .unwrap();
    assert!(
        (at.mesh_velocity - velocity).norm() < 1e-2,
        "{}",
        at.mesh_velocity
    );
}

#[test]
fn a_wall_given_by_its_height_alone_is_followed_with_sliding_sides() {
    let basis = Basis::new(&Mesh::square(60).unwrap(), Conforming::<2>).unwrap();
    let lid = Extension::new(&basis, "top")
        .unwrap()
        .stiffened(|p| (2.0 * p.x.y).exp())
        .unwrap();
    let lid = lid
        .sliding(["left", "right"])
        .unwrap()
        .following(|x, _, t| [x, 1.0 + t * (2.0 + (PI * x).cos())]);
    let linear = |p: &Point| p.x.x - 2.0 * p.x.y;
    let equation = Equation::new(&basis, diffusion()).dirichlet("all", linear);
    let mut run = Evolution::new(equation, lid, linear)
        .unwrap()
        .remeshing(Remesh::default().size(|_| 0.13));
    let u = run.run_to(1.0).unwrap();
    let off = u
        .integrate_on("top", |p| (p.x.y - 3.0 - (PI * p.x.x).cos()).abs())
        .unwrap();
    assert!(
        run.statistics().remeshes >= 2 && off < 1e-3 && error(&u, linear) < 1e-3,
        "{off}"
    );
    assert!(
        mesh_of(&u).cell_count() > 100
            && mesh_of(&u).boundary_names() == basis.mesh().boundary_names()
    );
}

#[test]
fn regions_curves_and_the_totals_of_their_fields_are_kept() {
    let drop = Contour::circle(Vec2::new(0.5, 0.7), 0.15).named("skin");
    let outline = Outline::rectangle(Vec2::zeros(), Vec2::repeat(1.0)).with_region("drop", drop);
    let mesh = Mesher::new(outline).cells(100).build().unwrap();
    let space = Conforming::<2>;
    let basis = Basis::new(&mesh, (space, space.within("drop"), space.on("skin"))).unwrap();
    let capacity = |p: &Point| 1.0 + p.x.x;
    let equation = heat(&basis).mass(mass().weighted(capacity));
    let run = Evolution::new(equation, vortex(0.5), |p| 1.0 + p.x.y).unwrap();
    let mut run = run.remeshing(Remesh::default().fine_along("skin", 0.04));
    let measure = |u: &Solution| {
        let held = |c: usize, p: &Point| capacity(p) * u.field().evaluate(c, p).0;
        let area = u.integrate(|p| f64::from(mesh_of(u).region("drop").unwrap().contains(&p.cell)));
        [
            u.integrate(|p| held(0, p)),
            u.integrate(|p| held(1, p)),
            u.integrate_on("skin", |p| held(2, p)),
            area,
        ]
        .map(Result::unwrap)
    };
    let (first, u) = (measure(run.solution()), run.run_to(1.0).unwrap());
    let last = measure(&u);
    assert!(
        (0..3).all(|c| (last[c] / first[c] - 1.0).abs() < 1e-11),
        "{first:?} {last:?}"
    );
    assert!(
        (last[3] / first[3] - 1.0).abs() < 1e-3,
        "{first:?} {last:?}"
    );
    run.remesh().unwrap();
    assert!((measure(run.solution())[3] / last[3] - 1.0).abs() < 1e-12);
    let length = u.integrate_on("skin", |_| 1.0).unwrap();
    assert!(
        mesh_of(&u).directed_edges("skin").unwrap().len() as f64 > length / 0.06 && length > 1.2
    );
}

#[test]
fn cells_that_are_exempt_or_good_stay() {
    let mesh = Mesh::square(300)
        .unwrap()
        .with_region("corner", |x| x.norm() < 0.3)
        .unwrap();
    let basis = Basis::new(&mesh, Conforming::<1>).unwrap();
    let eddy = Flow::new(|x: Vec2, _| {
        let offset = x - Vec2::repeat(0.7);
        4.0 * (1.0 - offset.norm_squared() / 0.0625).max(0.0).powi(3)
            * Vec2::new(-offset.y, offset.x)
    });
    let mut run = Evolution::new(heat(&basis), eddy, fading)
        .unwrap()
        .remeshing(Remesh::default().exempt("corner"));
    let kept = |u: &Solution| {
        mesh_of(u)
            .vertices()
            .iter()
            .filter(|x| mesh.vertices().contains(x))
            .count()
    };
    let u = run.run_to(2.0).unwrap();
    assert!(
        run.statistics().remeshes >= 3 && 2 * kept(&u) > mesh.vertex_count(),
        "{}",
        kept(&u)
    );
    run.remesh().unwrap();
    let corners = |mesh: &Mesh| -> Vec<Vec2> {
        mesh.region("corner")
            .unwrap()
            .iter()
            .map(|&cell| mesh.cell_centroid(cell))
            .collect()
    };
    assert_eq!(corners(mesh_of(run.solution())), corners(&mesh));
    assert!(3 * kept(run.solution()) < mesh.vertex_count());
}

#[test]
fn a_graded_mesh_stays_graded() {
    let ring = Voronoi::new(Domain::annulus(Vec2::zeros(), 0.2, 2.0), 200).size(|x| x.norm());
    let basis = Basis::new(&ring.build().unwrap(), Conforming::<1>).unwrap();
    let shear = Flow::new(|x: Vec2, _| (2.0 / x.norm()).ln() * Vec2::new(-x.y, x.x));
    let mut run = Evolution::new(heat(&basis), shear, |_| 1.0)
        .unwrap()
        .remeshing(Remesh::default());
    let near = |mesh: &Mesh| {
        (0..mesh.cell_count())
            .filter(|&cell| mesh.cell_centroid(cell).norm() < 0.5)
            .count() as f64
    };
    let [first, last] = [1.5, 25.0].map(|time| near(mesh_of(&run.run_to(time).unwrap())));
    assert!(run.statistics().remeshes > 20 && first > 0.75 * near(basis.mesh()));
    assert!((last / first - 1.0).abs() < 0.15, "{first} {last}");
}

#[test]
fn periodic_sides_move_alike_and_stay_paired() {
    let mesh = Voronoi::new(Domain::unit_square(), 80)
        .periodic("left", "right")
        .build()
        .unwrap();
    let basis = Basis::new(&mesh, Conforming::<3>).unwrap();
    let belt = Extension::new(&basis, "top")
        .unwrap()
        .following(|x, y, t| [x + t, y]);
    let wave = |p: &Point| 1.0 + (-TAU * TAU * DIFFUSIVITY * p.t).exp() * (TAU * p.x.x).sin();
    let mut run = Evolution::new(heat(&basis), belt, wave)
        .unwrap()
        .remeshing(Remesh::default());
    let (mass, u) = (mass_of(run.solution()), run.run_to(1.5).unwrap());
    assert!(run.statistics().remeshes >= 1 && mesh_of(&u).periodic_sides().len() == 1);
    assert!(
        (mass_of(&u) - mass).abs() < 1e-12 && error(&u, wave) < 1e-4,
        "{}",
        error(&u, wave)
    );
}

#[test]
fn an_extension_moves_an_interior_curve() {
    let drop = Contour::circle(Vec2::new(0.25, 0.5), 0.12).named("skin");
    let outline = Outline::rectangle(Vec2::zeros(), Vec2::repeat(1.0)).with_region("drop", drop);
    let basis = Basis::new(
        &Mesher::new(outline).cells(100).build().unwrap(),
        Conforming::<2>,
    )
    .unwrap();
    let map = Extension::new(&basis, "skin")
        .unwrap()
        .following(|x, y, t| [x + 0.5 * t, y]);
    let mut run = Evolution::new(heat(&basis), map, fading)
        .unwrap()
        .remeshing(Remesh::default());
    let u = run.run_to(1.0).unwrap();
    let off = u
        .integrate_on("skin", |p| {
            ((p.x - Vec2::new(0.75, 0.5)).norm() - 0.12).abs()
        })
        .unwrap();
    assert!(
        run.statistics().remeshes >= 2 && off < 1e-4 && error(&u, fading) < 1e-3,
        "{off}"
    );
}

#[test]
fn fixed_steps_and_tight_tolerances_go_on_without_a_jolt() {
    let basis = Basis::new(&Mesh::square(60).unwrap(), Conforming::<2>).unwrap();
    let start = |map| Evolution::new(heat(&basis), map, fading).unwrap();
    let mut fixed = start(vortex(1.0))
        .time_step(0.05)
        .remeshing(Remesh::default());
    assert!(error(&fixed.run_to(1.0).unwrap(), fading) < 2e-3 && fixed.statistics().steps == 20);
    let [plain, remeshed] = [f64::INFINITY, 0.1].map(|interval| {
        let mut run = start(vortex(0.02))
            .tolerance(1e-8)
            .remeshing(Remesh::default().every(interval));
        run.run_to(1.0).unwrap();
        run.statistics().clone()
    });
    assert!(remeshed.remeshes >= 5 && plain.remeshes == 0);
    assert!(
        remeshed.steps + remeshed.rejected_steps < 2 * plain.steps,
        "{plain:?} {remeshed:?}"
    );
}

/// Barenblatt's solution of ∂ρ/∂t = ∇·(ρᵐ∇ρ), from radius 1: the radius grows as (1 + 4(m + 1)t/m)^(1/(2m + 2)).
#[test]
fn a_porous_medium_goes_on_over_new_meshes() {
    let basis = Basis::new(&Mesh::disc(1.0, 50).unwrap(), Conforming::<2>).unwrap();
    for (m, weak) in [(1.0, true), (2.0, false)] {
        let medium = PorousMedium::new(&basis).exponent(m).weak(weak);
        let run = medium
            .start(|p| (1.0 - p.x.norm_squared()).max(0.0).powf(1.0 / m))
            .unwrap();
        let mut run = run.remeshing(Remesh::default().every(0.05));
        let (mass, u) = (mass_of(run.solution()), run.run_to(0.2).unwrap());
        let area = PI * (1.0 + 0.8 * (m + 1.0) / m).powf(1.0 / (m + 1.0));
        let miss = u.integrate(|_| 1.0).unwrap() / area - 1.0;
        assert!(
            run.statistics().remeshes >= 2 && miss.abs() < 2e-3 && u.warnings().is_empty(),
            "{miss} {:?}",
            u.warnings()
        );
        assert!(!weak || (mass_of(&u) / mass - 1.0).abs() < 1e-11);
    }
}

#[test]
fn a_front_that_grows_is_resampled() {
    let mesh = Voronoi::new(Domain::annulus(Vec2::zeros(), 0.5, 2.0), 80)
        .build()
        .unwrap();
    let basis = Basis::new(&mesh, Conforming::<2>).unwrap();
    let front = Front::new(Extension::new(&basis, "inner").unwrap(), |p, _| -p.normal);
    let run = FreeBoundary::new(heat(&basis).outflow("inner"), front, |_| 1.0).unwrap();
    let mut run = run.remeshing(Remesh::default());
    let u = run.run_to(1.0).unwrap();
    let edges = |mesh: &Mesh| mesh.boundary("inner").unwrap().len();
    let miss = u.integrate(|_| 1.0).unwrap() / (1.75 * PI) - 1.0;
    assert!(
        edges(mesh_of(&u)) > 2 * edges(&mesh) && miss.abs() < 1e-3 && error(&u, |_| 1.0) < 1e-9,
        "{miss}"
    );
}

#[test]
fn what_cannot_follow_a_new_mesh_is_refused_and_the_run_goes_on() {
    let basis = Basis::new(&Mesh::square(20).unwrap(), Conforming::<1>).unwrap();
    let refusal = |equation, remesh| {
        let mut run = Evolution::new(equation, vortex(0.1), fading)
            .unwrap()
            .remeshing(remesh);
        run.run_to(1.0).unwrap_err().to_string()
    };
    let any = Remesh::default;
    for (message, cause) in [
        (
            refusal(heat(&basis).source(|p| p.reference.x), any()),
            "reference coordinates",
        ),
        (
            refusal(heat(&basis).dirichlet("left", |p| p.reference.y), any()),
            "reference coordinates",
        ),
        (
            refusal(heat(&basis).source(Point::area_ratio), any()),
            "ratio of areas",
        ),
        (refusal(heat(&basis), any().distortion(1.0)), "at least"),
        (refusal(heat(&basis), any().every(f64::NAN)), "positive"),
        (refusal(heat(&basis), any().cells(0)), "one cell"),
        (
            refusal(heat(&basis), any().exempt("solid")),
            "unknown region",
        ),
        (refusal(heat(&basis), any().fine_along("lid", 0.1)), "lid"),
        (
            refusal(heat(&basis), any().size(|_| -1.0).every(0.01)),
            "size",
        ),
    ] {
        assert!(message.contains(cause), "{message}");
    }

    struct Drift;
    impl AleMap for Drift {
        fn place(&mut self, basis: &Basis, time: f64) -> Result<Placement> {
            Placement::interpolate(basis, time, |x| (x + time * Vec2::x(), Vec2::x()))
        }
    }
    let mut run = Evolution::new(heat(&basis), Drift, |_| 1.0).unwrap();
    run.run_to(0.5).unwrap();
    assert!(
        run.remesh()
            .unwrap_err()
            .to_string()
            .contains("AleMap::remeshed")
    );
    assert!((run.run_to(1.0).unwrap().integrate(|p| p.x.x).unwrap() - 1.5).abs() < 1e-12);
}
