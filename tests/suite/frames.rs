//! Frames of solutions.

use alevem::io::Frame;
use alevem::prelude::*;

fn bend(x: Vec2) -> Vec2 {
    Vec2::new(2.0 * x.x + 0.3 * x.y * x.y, x.y)
}

#[test]
fn each_sample_has_the_value_of_its_moved_position() -> Result<()> {
    let basis = Basis::new(&Mesh::square(12)?, [Conforming::<2>; 3])?;
    let placement = Placement::interpolate(&basis, 0.25, |x| (bend(x), 3.0 * bend(x)))?;
    let u = Solution::interpolate(&placement, &basis, |p| [p.x.x, -p.x.y, p.x.x + p.x.y])?;
    let frame = Frame::builder(&u)
        .components("sum", 2..3)
        .components("pair", 0..2)
        .vector("velocity", |p| p.mesh_velocity)
        .scalar("square", |p| u.value(p).powi(2))
        .build()?;
    assert_eq!(frame.time(), 0.25);
    for (i, x) in frame.points().iter().enumerate() {
        let vector = |name| Vec2::from_column_slice(&frame.values(name).unwrap()[2 * i..][..2]);
        assert!((frame.values("sum")?[i] - x.sum()).abs() < 1e-12);
        assert!((frame.values("square")?[i] - x.x * x.x).abs() < 1e-12);
        assert!((vector("pair") - Vec2::new(x.x, -x.y)).norm() < 1e-12);
        assert!((vector("velocity") - 3.0 * x).norm() < 1e-12);
    }
    let furthest = frame.points().iter().map(|x| x.x).fold(0.0, f64::max);
    assert!((furthest - 2.3).abs() < 1e-12);
    assert_eq!(
        Frame::from_solution(&u)?.values("u2")?,
        frame.values("sum")?
    );

    for components in [1..1, 0..3, 2..4] {
        let error = Frame::builder(&u).components("v", components).build();
        assert!(error.unwrap_err().to_string().contains("two of 0..3"));
    }
    Ok(())
}

#[test]
fn a_conforming_solution_has_no_jumps() -> Result<()> {
    let basis = Basis::new(&Mesh::square(12)?, Conforming::<1>)?;
    let wave = |p: &Point| (5.0 * p.x.x).sin();
    let u = Solution::interpolate(&Placement::identity(&basis, 0.0), &basis, wave)?;
    let frame = Frame::from_solution(&u)?;
    let mut corners = 0;
    for (x, value) in frame.points().iter().zip(frame.values("u")?) {
        if basis
            .mesh()
            .vertices()
            .iter()
            .any(|v| (v - x).norm() < 1e-12)
        {
            assert!((value - (5.0 * x.x).sin()).abs() < 1e-12);
            corners += 1;
        }
    }
    assert!(corners >= 4 * 12);
    Ok(())
}

#[test]
fn other_spaces_show_their_polynomials_up_to_the_edges() -> Result<()> {
    let mesh = Mesh::square(12)?;
    for basis in [
        Basis::new(&mesh, Nonconforming::<1>)?,
        Basis::new(&mesh, Discontinuous::<1>)?,
    ] {
        let u = Solution::interpolate(&Placement::identity(&basis, 0.0), &basis, |p| p.x.x)?;
        let frame = Frame::from_solution(&u)?;
        for (x, value) in frame.points().iter().zip(frame.values("u")?) {
            assert!((value - x.x).abs() < 1e-12);
        }
    }
    Ok(())
}
