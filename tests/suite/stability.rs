//! Transport with little or no diffusion, however it is stated, over long times.

use std::f64::consts::{PI, SQRT_2, TAU};

use alevem::WarningKind;
use alevem::nalgebra::DMatrix;
use alevem::prelude::*;

use crate::common::{distance, interpolation_error, table, wobble};
use crate::examples::validation::documented;

/// A pattern that drifts to the right at unit speed.
fn drifting() -> Exact<impl Fn(Taylor, Taylor, Taylor) -> Taylor + Copy, 1> {
    Exact::new(|x: Taylor, y: Taylor, t| (2.5 * (x - t) + y).sin() * (1.7 * y).cos())
}

/// Moves the inside of the unit square to and fro by a tenth.
fn sway() -> Prescribed<'static> {
    Prescribed::new(|x, y, t| {
        let shift = 0.1 * (1.3 * t).sin() * (PI * x).sin() * (PI * y).sin();
        [x + shift, y - 0.8 * shift]
    })
}

fn bases(mesh: &Mesh) -> Result<[Basis; 6]> {
    Ok([
        Basis::new(mesh, Conforming::<1>)?,
        Basis::new(mesh, Conforming::<2>)?,
        Basis::new(mesh, Conforming::<3>)?,
        Basis::new(mesh, Nonconforming::<1>)?,
        Basis::new(mesh, Nonconforming::<2>)?,
        Basis::new(mesh, Nonconforming::<3>)?,
    ])
}

#[test]
fn every_way_to_state_a_drift_stays_near_the_interpolant() -> Result<()> {
    let exact = drifting();
    for (space, basis) in bases(&Mesh::square(64)?)?.iter().enumerate() {
        let flux = pointwise(|_, [u]| [(0.0.into(), DualVector::new(-u.value, 0.0))]);
        let ways = [
            Equation::new(basis, convection(|_| Vec2::x())),
            Equation::new(basis, convection(|_| Vec2::x())).uncorrected(),
            Equation::new(basis, convection(|_| Vec2::x())).supg(),
            Equation::new(basis, advection(|_| Vec2::x())),
            Equation::new(basis, bilinear(|u, v, _| u.gradient.x * v.value)),
            Equation::new_nonlinear(basis, flux),
        ];
        for (way, equation) in ways.into_iter().enumerate() {
            let equation = equation.dirichlet("left", |p| exact.value(p));
            let run = Evolution::new(equation.outflow("right"), Identity, |p| exact.value(p))?;
            let u = run.time_step(0.125).run_to(3.0)?;
            let ratio = u.errors(&exact)?.l2_true / interpolation_error(&u, &exact);
            println!("space {space}, way {way}: {ratio:.1}");
            assert!(ratio < 10.0 && u.warnings().is_empty());
        }
    }
    Ok(())
}

#[test]
fn pure_transport_converges_on_fixed_and_moving_meshes() -> Result<()> {
    let exact = drifting();
    for (label, moves) in [
        ("transport without diffusion", false),
        ("the same on a moving mesh", true),
    ] {
        let order = |degree| {
            let errors = table([64, 256, 1024].map(Mesh::square), |mesh| {
                let equation =
                    Equation::new(&Basis::conforming(mesh, degree)?, convection(|_| Vec2::x()));
                let map: Box<dyn AleMap> = if moves {
                    Box::new(wobble())
                } else {
                    Box::new(Identity)
                };
                let mut run = Evolution::new(equation.open("all", |p| exact.value(p)), map, |p| {
                    exact.value(p)
                })?;
                run.run_to(0.3)?.errors(&exact)
            });
            errors.order("l2_true", degree)
        };
        documented(label, &[order(1)?, order(2)?, order(3)?]);
    }
    Ok(())
}

/// Whether every mode of M u′ + K u = 0 grows more slowly than `rate`. If so, and only then, the
/// powers of the Cayley transform of K + rate M vanish.
fn grows_slower_than(mass: &DMatrix<f64>, operator: &DMatrix<f64>, rate: f64) -> bool {
    let shifted = (operator + mass * rate) * 0.1;
    let mut power = (mass + &shifted).lu().solve(&(mass - shifted)).unwrap();
    (0..40).any(|_| {
        power = &power * &power;
        power.norm() < 1.0
    })
}

/// The matrices of a rigid rotation about the centre, without the unknowns where the flow enters.
fn rotation(basis: &Basis, centre: Vec2) -> Result<[DMatrix<f64>; 2]> {
    let turn = move |p: &Point| Vec2::new(centre.y - p.x.y, p.x.x - centre.x);
    let assembler = Assembler::new(basis);
    let leaving = mass()
        .weighted(move |p| turn(p).dot(&p.normal).max(0.0))
        .on("all");
    let entering = source(move |p| f64::from(turn(p).dot(&p.normal) < -0.01)).on("all");
    let data = assembler.vector(entering)?;
    let free: Vec<usize> = (0..data.len()).filter(|&dof| data[dof] == 0.0).collect();
    let matrices = [
        assembler.matrix(mass())?,
        assembler.matrix(convection(turn) + leaving)?,
    ];
    Ok(matrices.map(|sparse| {
        let entry = |i: usize, j: usize| sparse.get(free[i], free[j]).copied().unwrap_or(0.0);
        DMatrix::from_fn(free.len(), free.len(), entry)
    }))
}

#[test]
fn no_mode_of_a_rotation_grows_on_the_disc() -> Result<()> {
    for (space, basis) in bases(&Mesh::disc(1.0, 40)?)?.iter().enumerate() {
        let [mass, operator] = rotation(basis, Vec2::zeros())?;
        assert!(grows_slower_than(&mass, &operator, 1e-3), "space {space}");
        assert!(
            !grows_slower_than(&mass, &operator, -1e-2),
            "a constant does not decay"
        );
    }
    Ok(())
}

#[test]
#[ignore = "reads ../shared"]
fn no_mode_of_a_rotation_grows_on_awkward_meshes() -> Result<()> {
    /// A dense matrix any larger takes minutes.
    const MOST_UNKNOWNS: usize = 900;
    let (folder, mut count) = (crate::common::reference("../meshes/sorgente"), 0);
    for file in std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        if file.extension().is_none() {
            continue;
        }
        for basis in &bases(&read_mesh(&file)?)?[..3] {
            if basis.dof_count() <= MOST_UNKNOWNS {
                let [mass, operator] = rotation(basis, Vec2::repeat(0.5))?;
                let degree = basis.degree();
                assert!(
                    grows_slower_than(&mass, &operator, 1e-3),
                    "{file:?} at degree {degree}"
                );
                count += 1;
            }
        }
    }
    assert!(count >= 12, "{count}");
    Ok(())
}

/// The largest error in each of `windows` equal parts of fifty periods of a standing wave.
fn wave_errors(
    mut run: Evolution<'_>,
    error: impl Fn(&Solution) -> Result<f64>,
) -> Result<[f64; 5]> {
    let mut errors = [0.0f64; 5];
    for quarter in 1..=200 {
        let u = run.run_to(quarter as f64 * SQRT_2 / 4.0)?;
        let window = &mut errors[(quarter - 1) / 40];
        *window = window.max(error(&u)?);
    }
    Ok(errors)
}

fn require_linear_growth_and_order(
    degree: usize,
    errors: impl Fn(&Mesh) -> Result<[f64; 5]>,
) -> Result<()> {
    let [coarse, fine] = [errors(&Mesh::square(16)?)?, errors(&Mesh::square(64)?)?];
    println!("degree {degree}: {coarse:?}, {fine:?}");
    for errors in [coarse, fine] {
        assert!((0..5).all(|i| errors[i] <= 1.2 * (i + 1) as f64 * errors[0]));
    }
    assert!((coarse[4] / fine[4]).log2() > degree as f64);
    Ok(())
}

#[test]
fn sound_keeps_for_fifty_periods_on_a_swaying_mesh() -> Result<()> {
    let exact = Exact::new(|x: Taylor, y: Taylor, t: Taylor| {
        let (x, y, phase) = (PI * x, PI * y, SQRT_2 * PI * t);
        let velocity = [x.sin() * y.cos(), x.cos() * y.sin()].map(|v| v * phase.sin() / SQRT_2);
        [velocity[0], velocity[1], x.cos() * y.cos() * phase.cos()]
    });
    require_linear_growth_and_order(2, |mesh| {
        let basis = Basis::new(mesh, [Conforming::<2>; 3])?;
        let coupling = divergence().block(2, 0);
        let equation = Equation::new(&basis, coupling - coupling.transposed())
            .dirichlet_component(["left", "right"], 0, |_| 0.0)
            .dirichlet_component(["top", "bottom"], 1, |_| 0.0);
        let run = Evolution::new(equation, sway(), |p| exact.value(p))?;
        wave_errors(run.time_step(SQRT_2 / 12.0), |u| {
            Ok(u.errors(&exact)?.l2_true)
        })
    })
}

#[test]
fn a_membrane_keeps_for_fifty_periods_on_a_swaying_mesh() -> Result<()> {
    let exact = Exact::new(|x: Taylor, y: Taylor, t: Taylor| {
        let (shape, rate) = ((PI * x).sin() * (PI * y).sin(), SQRT_2 * PI);
        [shape * (rate * t).cos(), -rate * shape * (rate * t).sin()]
    });
    for supg in [false, true] {
        require_linear_growth_and_order(2, |mesh| {
            let basis = Basis::new(mesh, [Conforming::<2>; 2])?;
            let equation = Equation::new(&basis, diffusion().block(1, 0) - mass().block(0, 1));
            let equation = if supg { equation.supg() } else { equation };
            let run = Evolution::new(equation.dirichlet("all", |_| 0.0), sway(), |p| {
                exact.value(p)
            })?;
            wave_errors(run.time_step(SQRT_2 / 12.0), |u| {
                Ok(u.errors_in(0..1, &exact)?.l2_true)
            })
        })?;
    }
    Ok(())
}

fn turning() -> Prescribed<'static> {
    Prescribed::new(|x, y, t| [x * t.cos() - y * t.sin(), x * t.sin() + y * t.cos()])
}

/// The discrete wall is not quite a circle, so it stirs a closed disc. An open one lets that through.
#[test]
fn a_constant_in_a_turning_disc_drifts_only_if_it_is_closed() -> Result<()> {
    let basis = Basis::new(&Mesh::disc(1.0, 100)?, Conforming::<2>)?;
    let drift = |equation| {
        let u = Evolution::new(equation, turning(), |_| 1.0)?.run_to(TAU)?;
        Ok::<_, Error>(distance(
            &u,
            &Solution::interpolate(u.placement(), &basis, |_| 1.0)?,
        ))
    };
    let closed = drift(Equation::new(&basis, 1e-3 * diffusion()))?;
    let open = drift(Equation::new(&basis, 1e-3 * diffusion()).open("all", |_| 1.0))?;
    documented("a constant in a closed disc", &[closed]);
    assert!(open < 1e-12, "{open:e}");
    Ok(())
}

/// The right wall advances into a field at rest, so the field flows in through it.
fn advancing(cells: usize, diffusivity: f64, is_open: bool) -> Result<(f64, f64)> {
    let exact = Exact::new(move |x: Taylor, y: Taylor, t: Taylor| {
        (-8.0 * diffusivity * t).exp() * (2.0 * x + 0.3).sin() * (2.0 * y).cos()
    });
    let basis = Basis::new(&Mesh::square(cells)?, Conforming::<2>)?;
    let equation = Equation::new(&basis, diffusivity * diffusion()).flux("all", |p| {
        diffusivity * exact.evaluate(p)[0].gradient().dot(&p.normal)
    });
    let equation = match is_open {
        true => equation.open("right", |p| exact.value(p)),
        false => equation.outflow("right"),
    };
    let map = Prescribed::new(|x, y, t| [x * (1.0 + 0.5 * t), y]);
    let u = Evolution::new(equation, map, |p| exact.value(p))?.run_to(1.0)?;
    Ok((u.errors(&exact)?.l2_true, interpolation_error(&u, &exact)))
}

#[test]
fn backflow_converges_or_asks_for_a_value() -> Result<()> {
    let (coarse, fine) = (
        advancing(64, 1e-2, false)?.0,
        advancing(256, 1e-2, false)?.0,
    );
    assert!(fine < coarse / 3.0 && fine < 2e-3, "{coarse:e} {fine:e}");
    for diffusivity in [1e-4, 0.0] {
        let Err(error @ Error::Backflow { position, .. }) = advancing(64, diffusivity, false)
        else {
            panic!("no error for {diffusivity}");
        };
        assert!(position[0] > 1.0 && error.to_string().contains("`open`"));
        let (error, best) = advancing(64, diffusivity, true)?;
        assert!(error < 5.0 * best, "{error:e} {best:e}");
    }
    Ok(())
}

#[test]
fn an_open_end_breathes_with_the_tide() -> Result<()> {
    // Water of concentration 0 enters at either end, and replaces a length 1/π of the channel's 1.
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(1.0, 0.2), [60, 2])?;
    let basis = Basis::new(&mesh, Conforming::<2>)?;
    let equation = Equation::new(&basis, convection(|p| Vec2::x() * 0.5 * (PI * p.t).sin()));
    let u = Evolution::new(equation.open(["left", "right"], |_| 0.0), Identity, |_| 1.0)?
        .run_to(2.0)?;
    let left = u.integrate(|p| u.value(p))? / 0.2;
    assert!((left - (1.0 - 1.0 / PI)).abs() < 0.01, "{left}");
    Ok(())
}

#[test]
fn a_flow_against_a_closed_wall_is_warned_of() -> Result<()> {
    let basis = Basis::new(&Mesh::square(50)?, Conforming::<1>)?;
    for (diffusivity, expected) in [(0.1, vec![]), (1e-5, vec![WarningKind::UnresolvedLayer])] {
        let equation = Equation::new(
            &basis,
            convection(|_| Vec2::x()) + diffusivity * diffusion(),
        );
        let mut run = Evolution::new(equation, Identity, |_| 1.0)?.time_step(0.05);
        run.run_to(0.5)?;
        assert_eq!(
            run.warnings().iter().map(|w| w.kind()).collect::<Vec<_>>(),
            expected
        );
    }
    Ok(())
}

#[test]
fn advection_is_stable_in_a_body_that_travels_along_its_axis() -> Result<()> {
    let half = Contour::new(-Vec2::y())
        .arc_about(Vec2::zeros(), std::f64::consts::PI)
        .close();
    let basis = Basis::axisymmetric(
        &Mesher::new(Outline::new(half)).cells(24).build()?,
        Conforming::<3>,
    )?;
    let exact = |p: &Point| (3.0 * (p.x.y - p.t)).sin() * (2.0 * p.x.x).cos();
    let carried = Equation::new(&basis, advection(|_| Vec2::y())).outflow("all");
    let u = Evolution::new(carried, Prescribed::new(|x, y, t| [x, y + t]), exact)?
        .time_step(0.5)
        .run_to(16.0)?;
    let error = u.integrate(|p| (u.value(p) - exact(p)).powi(2))?.sqrt();
    assert!(error < 5e-3, "{error:e}");
    Ok(())
}
