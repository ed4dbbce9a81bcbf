//! The outlets of a flow.

use alevem::prelude::*;
use alevem::problems::{do_nothing, navier_stokes};

fn flow_basis(mesh: &Mesh) -> Result<Basis> {
    Basis::new(mesh, ([Conforming::<2>; 2], DiscontinuousBelow::<2>))
}

#[test]
fn poiseuille_flow_leaves_a_tilted_channel_undisturbed() -> Result<()> {
    let turn = Mat2::new(0.8, -0.6, 0.6, 0.8);
    let basis = flow_basis(&Mesh::square(20)?.transformed(move |x| turn * x)?)?;
    let exact = |p: &Point| {
        let across = turn.column(1).dot(&p.x);
        turn * Vec2::new(4.0 * across * (1.0 - across), 0.0)
    };
    let channel = || navier_stokes(&basis, 0.1).dirichlet(["left", "top", "bottom"], exact);
    let error = |equation: Equation<'_>| {
        let flow = equation.solve()?;
        flow.integrate(|p| (flow.field().vector(p) - exact(p)).norm())
    };
    assert!(error(channel().operator(do_nothing(0.1).on("right")))? < 1e-10);
    assert!(error(channel())? > 1e-3);
    Ok(())
}

#[test]
fn an_open_outlet_lets_no_energy_in() -> Result<()> {
    // A vortex lies across the outlet, so half of that takes flow in. Nothing drives it.
    let basis = flow_basis(&Mesh::square(30)?)?;
    let vortex = |p: &Point| {
        let offset = p.x - Vec2::new(1.0, 0.5);
        20.0 * (-25.0 * offset.norm_squared()).exp() * Vec2::new(-offset.y, offset.x)
    };
    let channel = navier_stokes(&basis, 1e-4)
        .dirichlet(["left", "top", "bottom"], |_| Vec2::zeros())
        .operator(do_nothing(1e-4).on("right"))
        .open("right", |_| Vec2::zeros());
    let energy = |u: &Solution| u.integrate(|p| u.field().vector(p).norm_squared());
    let mut run = Evolution::new(channel, Identity, vortex)?.tolerance(0.1);
    let mut last = energy(run.solution())?;
    while run.step_towards(1.0)? {
        let before = std::mem::replace(&mut last, energy(run.solution())?);
        assert!(last < before, "{last} after {before}");
    }
    Ok(())
}

#[test]
fn backflow_pays_for_its_energy_at_an_open_outlet() -> Result<()> {
    // The stream enters by the outlet, and draws on a reservoir at rest: by Bernoulli, p = −½ |u|².
    let (basis, stream) = (flow_basis(&Mesh::square(20)?)?, |_: &Point| [-2.0, 0.0]);
    let channel = || {
        navier_stokes(&basis, 1e-3)
            .dirichlet(["left", "top", "bottom"], stream)
            .guess(stream)
            .operator(do_nothing(1e-3).on("right"))
    };
    let pressure = channel()
        .open("right", |_| Vec2::zeros())
        .solve()?
        .component(2)?;
    assert!((pressure.value_at(Vec2::new(0.5, 0.5))? + 2.0).abs() < 1e-8);
    // Left to itself, the outlet has p = 0, and lets in the stream's kinetic energy for nothing.
    let pressure = channel().solve()?.component(2)?;
    assert!(pressure.value_at(Vec2::new(0.5, 0.5))?.abs() < 1e-8);
    Ok(())
}

#[test]
fn an_inlet_with_only_a_pressure_warns_until_its_direction_is_held() -> Result<()> {
    let basis = flow_basis(&Mesh::square(20)?)?;
    let pipe = || {
        navier_stokes(&basis, 1e-6)
            .slip(["top", "bottom"])
            .traction("left", |p| -2.0 * p.normal)
    };
    for (equation, warns) in [
        (pipe(), true),
        (pipe().dirichlet_component("left", 1, |_| 0.0), false),
    ] {
        let u = Evolution::new(equation, Identity, |_| 0.0)?.run_to(0.9)?;
        let kinds: Vec<_> = u.warnings().iter().map(|own| own.kind()).collect();
        assert_eq!(kinds == [alevem::WarningKind::Backflow], warns, "{kinds:?}");
        assert!(warns || (u.value_at(Vec2::repeat(0.5))? - 1.8).abs() < 1e-6);
    }
    Ok(())
}
