//! Chosen steps on data and scales that a fixed rule would miss.

use std::f64::consts::{E, PI, TAU};

use alevem::prelude::*;
use alevem::problems::{Case, Study, stokes};

fn small() -> Result<Basis> {
    Basis::new(&Mesh::square(12)?, Conforming::<2>)
}

fn mass_of(u: &Solution) -> f64 {
    u.integrate(|p| u.value(p)).unwrap()
}

#[test]
fn a_pulse_of_a_hundredth_of_the_run_is_seen_wherever_it_lies() -> Result<()> {
    let basis = small()?;
    for start in [0.0, 0.013, 3.3, 5.0, 7.77, 9.9] {
        let is_on = move |p: &Point| f64::from(start <= p.t && p.t < start + 0.1);
        let bump =
            move |p: &Point| (-((p.t - start - 0.05) / 0.02).powi(2)).exp() / (0.02 * PI.sqrt());
        let heat = || Equation::new(&basis, diffusion());
        for (equation, expected, slack) in [
            (heat().source(is_on), 0.1, 1e-9),
            (heat().flux("left", is_on), 0.1, 1e-9),
            (heat().source(bump), 1.0, 1e-3),
        ] {
            let mut run = Evolution::new(equation, Identity, |_| 0.0)?;
            let mass = mass_of(&run.run_to(10.0)?);
            assert!((mass - expected).abs() < slack, "from {start}: {mass}");
            assert!(run.statistics().steps < 200, "{:?}", run.statistics());
        }
    }
    Ok(())
}

#[test]
fn a_source_that_dies_at_the_very_start_is_seen() -> Result<()> {
    for end in [1e3, 1e9] {
        let equation = Equation::new(&small()?, diffusion()).source(|p| (-p.t).exp());
        let mass = mass_of(&Evolution::new(equation, Identity, |_| 5.0)?.run_to(end)?);
        assert!((mass - 6.0).abs() < 1e-4, "to {end}: {mass}");
    }
    Ok(())
}

#[test]
fn a_flow_that_starts_and_stops_moves_the_mesh_exactly() -> Result<()> {
    for (start, end) in [(0.0, 20.0), (31.4, 100.0)] {
        let map = Flow::new(move |x: Vec2, t| {
            Vec2::new(x.x, 0.0) * f64::from(start <= t && t < start + 1.0)
        });
        let u = Evolution::new(Equation::new(&small()?, diffusion()), map, |_| 1.0)?.run_to(end)?;
        assert!((u.integrate(|_| 1.0)? - E).abs() < 1e-8 && (mass_of(&u) - 1.0).abs() < 1e-12);
    }
    Ok(())
}

/// Robertson's reaction. The values at t = 10¹¹ are from Mazzia and Magherini's test set (2008).
#[test]
fn stiff_kinetics_keep_a_species_that_has_nearly_gone() -> Result<()> {
    let basis = Basis::new(&Mesh::square(4)?, [Conforming::<1>; 3])?;
    let reaction = pointwise(|_, [a, b, c]| {
        let (slow, back, fast) = (
            0.04 * a.value,
            1e4 * b.value * c.value,
            3e7 * b.value * b.value,
        );
        [slow - back, back + fast - slow, -fast].map(|loss| (loss, DualVector::zeros()))
    });
    let equation = Equation::new_nonlinear(&basis, reaction).operator(diffusion().components(0..3));
    let mut run = Evolution::new(equation, Identity, |_| [1.0, 0.0, 0.0])?;
    let u = run.run_to(1e11)?;
    for (species, expected) in [2.083_340e-8, 8.333_361e-14, 1.0].into_iter().enumerate() {
        let ratio = u.component(species)?.value_at(Vec2::repeat(0.5))? / expected;
        assert!((ratio - 1.0).abs() < 0.01, "species {species}: {ratio}");
    }
    assert!(run.statistics().steps < 700, "{:?}", run.statistics());
    Ok(())
}

#[test]
fn a_closed_box_keeps_its_mass_over_any_time_in_any_units() -> Result<()> {
    for (size, diffusivity, level, end) in [
        (1.0, 1.0, 1.0, 1e15),
        (1e-6, 1e-9, 300.0, 3600.0),
        (1e4, 1e-3, 1e-200, 1e14),
        (1.0, 1.0, 1e200, 10.0),
    ] {
        let mesh = Mesh::square(30)?.transformed(move |x| size * x)?;
        let equation = Equation::new(
            &Basis::new(&mesh, Conforming::<2>)?,
            diffusivity * diffusion(),
        );
        let mut run = Evolution::new(equation, Identity, |p| level * 2.0 * p.x.x / size)?;
        let u = run.run_to(end)?;
        assert!(
            (mass_of(&u) / (level * size * size) - 1.0).abs() < 1e-12,
            "{size} {level:e}"
        );
        assert!((u.value_at(Vec2::repeat(0.1 * size))? / level - 1.0).abs() < 1e-6);
        assert!(run.statistics().steps < 150, "{:?}", run.statistics());
    }
    Ok(())
}

#[test]
fn a_huge_contrast_reaches_its_steady_state() -> Result<()> {
    let basis = Basis::new(
        &Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 0.2), [10, 2])?,
        Conforming::<3>,
    )?;
    for contrast in [1e6, 1e8, 1e10] {
        let wall = diffusion().weighted(move |p| {
            if (p.x.x - 0.5).abs() < 0.3 {
                contrast
            } else {
                1.0
            }
        });
        let equation = Equation::new(&basis, wall).dirichlet(["left", "right"], |p| p.x.x);
        let mut run = Evolution::new(equation, Identity, |p| p.x.x)?;
        let value = run.run_to(100.0)?.value_at(Vec2::new(0.1, 0.1))?;
        assert!((value - 0.25).abs() < 1e-3, "{contrast:e}: {value}");
        assert!(
            run.statistics().steps < 400,
            "{contrast:e} {:?}",
            run.statistics()
        );
    }
    Ok(())
}

/// The constraint fixes the velocity at any step, one component of which is noise. All the error is the pressure's.
#[test]
fn the_force_on_a_shaken_tank_is_right_in_a_few_dozen_steps_a_period() -> Result<()> {
    let basis = Basis::new(
        &Mesh::square(30)?,
        ([Conforming::<2>; 2], DiscontinuousBelow::<2>),
    )?;
    for (amplitude, viscosity) in [(1.0, 0.01), (1e-3, 1e-6)] {
        let equation = stokes(&basis, viscosity)
            .dirichlet("all", move |p| [0.0, amplitude * (TAU * p.t).sin()]);
        let mut run = Evolution::new(equation.mean_value(2, 0.0), Identity, |_| 0.0)?;
        let u = run.run_to(5.1)?;
        let ratio = run.equation().force_on("all", &u)?.y / (-amplitude * TAU * (TAU * 5.1).cos());
        assert!((ratio - 1.0).abs() < 1e-3, "{ratio}");
        assert!(run.statistics().steps < 250, "{:?}", run.statistics());
    }
    Ok(())
}

#[test]
fn a_lone_unknown_that_is_zero_is_not_singular() -> Result<()> {
    let basis = Basis::new(
        &Mesh::triangles(Vec2::zeros(), Vec2::new(0.6, 1.4), [2, 2])?,
        Conforming::<1>,
    )?;
    let plane = |p: &Point| 7.0 * p.x.x - 3.0 * p.x.y;
    let equation = Equation::new(&basis, diffusion()).dirichlet("all", plane);
    let u = Evolution::new(equation, Identity, plane)?.run_to(1.0)?;
    assert!(u.value_at(Vec2::new(0.3, 0.7))?.abs() < 1e-13);
    Ok(())
}

#[test]
fn a_flash_just_after_the_start_is_seen_on_a_background() -> Result<()> {
    for end in [1e-2, 10.0] {
        let flash = |p: &Point| (-((p.t - 2e-8) / 4e-9).powi(2)).exp() / (4e-9 * PI.sqrt());
        let equation = Equation::new(&small()?, diffusion()).source(flash);
        let mass = mass_of(&Evolution::new(equation, Identity, |_| 20.0)?.run_to(end)?);
        assert!((mass - 21.0).abs() < 1e-3, "to {end}: {mass}");
    }
    Ok(())
}

/// Ablowitz and Zeppetella's wave runs into an unstable state, where any error grows as eᵗ.
#[test]
fn nothing_grows_ahead_of_a_fisher_wave() -> Result<()> {
    let wave = |x: f64, t: f64| (1.0 + ((x - 15.0) / 6f64.sqrt() - 5.0 * t / 6.0).exp()).powi(-2);
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(150.0, 2.0), [70, 1])?;
    for is_closed in [true, false] {
        let logistic = pointwise(|_, [u]| [(u.value * (u.value - 1.0), u.gradient)]);
        let equation = Equation::new_nonlinear(&Basis::new(&mesh, Conforming::<3>)?, logistic);
        let equation = if is_closed {
            equation
        } else {
            equation.dirichlet("left", |p| wave(0.0, p.t))
        };
        let u = Evolution::new(equation, Identity, |p| wave(p.x.x, 0.0))?.run_to(30.0)?;
        let [front, ahead] =
            [15.0 + 150.0 / 6f64.sqrt(), 140.0].map(|x| u.value_at(Vec2::new(x, 1.0)).unwrap());
        assert!(
            (front - 0.25).abs() < 0.01 && ahead.abs() < 1e-12,
            "{front} {ahead:e}"
        );
    }
    Ok(())
}

#[test]
fn a_blow_up_ends_at_its_time() -> Result<()> {
    let square = pointwise(|_, [u]| [(-u.value * u.value, u.gradient)]);
    let mut run = Evolution::new(Equation::new_nonlinear(&small()?, square), Identity, |_| {
        0.5
    })?;
    let Err(Error::StepTooSmall { time, .. }) = run.run_to(3.0) else {
        panic!("another outcome");
    };
    assert!((time - 2.0).abs() < 1e-5 && run.statistics().steps < 500);
    Ok(())
}

#[test]
fn a_smooth_start_takes_few_steps_up_to_the_highest_degree() -> Result<()> {
    for (degree, cells) in (2..=6).flat_map(|degree| [(degree, 8), (degree, 30)]) {
        let report = Study::new(Case::MovingCe)
            .degree(degree)
            .run(&Mesh::square(cells)?, |_| {})?;
        let tries = report.statistics.steps + report.statistics.rejected_steps;
        assert!(tries <= 3, "{tries} at degree {degree} on {cells} cells");
    }
    Ok(())
}

/// A wave travels along the wall of a slender channel. The first velocity is that of lubrication
/// theory, without its small part across the channel.
#[test]
fn a_start_that_misses_its_constraints_jumps_to_them() -> Result<()> {
    use alevem::problems::{Fluid, fluids};
    let (width, length, speed) = (1e-3, 0.1, 0.02);
    let number = std::f64::consts::TAU / length;
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(width, length), [2, 12])?;
    let basis = Basis::new(
        &mesh.with_periodic("bottom", "top")?,
        ([Conforming::<3>; 2], DiscontinuousBelow::<3>),
    )?;
    let start = || {
        let water = fluids(&basis, &[("all", Fluid::new(1000.0, 1e-2))], Vec2::zeros())?;
        let water = water
            .dirichlet("right", |p| p.mesh_velocity)
            .slip("left")
            .mean_value(2, 0.0);
        let wave =
            Prescribed::new(move |x, y, t| [x * (1.0 + 0.4 * (number * (y - speed * t)).sin()), y]);
        Evolution::new(water, wave, move |p| {
            let gap = 1.0 + 0.4 * (number * p.x.y).sin();
            [
                0.0,
                1.5 * speed * (1.0 - 0.78 / gap) * (1.0 - (p.x.x / width / gap).powi(2)),
            ]
        })
    };
    let ends = [
        start()?.scheme(Scheme::Radau5).run_to(0.5)?,
        start()?.time_step(0.02).run_to(0.5)?,
    ];
    let [chosen, fixed] = ends.map(|u| u.integrate(|p| u.field().vector(p).y));
    assert!((chosen? / fixed? - 1.0).abs() < 1e-4);
    Ok(())
}
