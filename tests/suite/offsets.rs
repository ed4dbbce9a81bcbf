//! A field's offset and unit change neither the answer nor the work, as for a temperature in kelvin.

use alevem::prelude::*;

/// The travelling wave exp(1 + t − x) − 1 melts its way to x = 1 + t.
#[test]
fn a_melting_point_costs_no_iterations() -> Result<()> {
    let basis = Basis::new(&Mesh::square(20)?, Conforming::<3>)?;
    let melt = |offset: f64| -> Result<usize> {
        let exact = move |p: &Point| offset + (1.0 + p.t - p.x.x).exp() - 1.0;
        let heat = Equation::new(&basis, diffusion())
            .dirichlet("left", exact)
            .dirichlet("right", move |_| offset);
        let front = FreeSurface::by_flux("right", |_, flux, _| -flux).sliding(["top", "bottom"]);
        let mut run = FreeBoundary::implicit(heat, front, exact)?;
        assert!((run.run_to(0.5)?.integrate(|_| 1.0)? - 1.5).abs() < 1e-5);
        Ok(run.statistics().newton_iterations)
    };
    let (celsius, kelvin) = (melt(0.0)?, melt(273.15)?);
    assert!(kelvin <= celsius + celsius / 4, "{celsius} {kelvin}");
    Ok(())
}

/// Between circles of radii a and b, whose centres are e apart, the flux is 2π / acosh((a² + b² − e²) / 2ab).
/// Nothing but the distortion limits the steps here.
#[test]
fn the_flux_of_a_potential_ignores_its_level() -> Result<()> {
    let ring = Voronoi::new(Domain::annulus(Vec2::zeros(), 0.3, 1.0), 80).build()?;
    let basis = Basis::new(&ring, Conforming::<2>)?;
    let heat = Equation::new(&basis, diffusion())
        .quasi_static()
        .dirichlet("inner", |_| 301.0)
        .dirichlet("outer", |_| 300.0);
    let shift = FreeSurface::by_velocity("inner", |_, _| Vec2::x());
    let mut run = FreeBoundary::implicit(heat, shift, |_| 0.0)?.remeshing(Remesh::default());
    for gap in [0.2_f64, 0.6] {
        let state = run.run_to(gap)?;
        let exact = std::f64::consts::TAU / ((1.09 - gap * gap) / 0.6).acosh();
        let flux = run.equation().flux_through("inner", &state)?[0];
        assert!((flux / exact - 1.0).abs() < 3e-3, "{flux} {exact}");
        assert!(state.warnings().is_empty(), "{:?}", state.warnings());
    }
    Ok(())
}

#[test]
fn adaptation_measures_a_field_in_a_region_by_its_variation() -> Result<()> {
    let mesh = Mesh::quadrilaterals(Vec2::zeros(), Vec2::new(2.0, 1.0), [4, 2])?;
    let basis = Basis::new(
        &mesh.with_region("west", |x| x[0] < 1.0)?,
        Conforming::<2>.within("west"),
    )?;
    let ripple = |p: &Point| 0.1 * (-10.0 * p.x.x).exp();
    let mut layer = Equation::new(&basis, diffusion() + 100.0 * mass())
        .source(|_| 3e4)
        .dirichlet("left", |_| 300.1);
    let u = Adapt::new(1e-3).solve(&mut layer)?;
    let norm = |of: &(dyn Fn(&Point) -> f64 + Sync)| {
        u.integrate(|p| if p.x.x < 1.0 { of(p).powi(2) } else { 0.0 })
    };
    let error = (norm(&|p| u.value(p) - 300.0 - ripple(p))? / norm(&ripple)?).sqrt();
    assert!(error < 3e-3, "{error:e}");
    Ok(())
}

/// Deal and Grove's oxide grows by x² + 2x D/k = 2 D c t / N + const, with c in molecules per m³.
#[test]
fn a_front_follows_a_field_of_any_size() -> Result<()> {
    let (diffusivity, rate, level, density, first) = (1e-13, 1e-6, 3e25, 2.2e28, 2e-8);
    for cells in [12, 16, 20, 24] {
        let mesh = Mesher::new(Outline::rectangle(Vec2::zeros(), Vec2::new(1e-7, first)))
            .cells(cells)
            .build()?;
        let oxide = Equation::new(
            &Basis::new(&mesh, Conforming::<2>)?,
            diffusivity * diffusion(),
        )
        .quasi_static();
        let oxide = oxide
            .dirichlet("bottom", move |_| level)
            .robin("top", move |_| rate, |_| 0.0);
        let front = FreeSurface::by_speed("top", move |p, c| rate * c.value(p) / density)
            .sliding(["left", "right"]);
        let depth = FreeBoundary::implicit(oxide, front, |_| level)?
            .run_to(10.0)?
            .integrate(|_| 1e7)?;
        let law = |x: f64| x * x + 2.0 * x * diffusivity / rate;
        assert!(
            ((law(depth) - law(first)) / (20.0 * diffusivity * level / density) - 1.0).abs() < 1e-5
        );
    }
    Ok(())
}
