//! Compiles `src/problems` in another crate, where it can reach only the public API.

// These stand where the library's own modules do for the paths in those files.
use alevem::*;

#[allow(dead_code, unused_imports, reason = "compiling it is most of the test")]
#[path = "../src/problems/mod.rs"]
mod outside;

#[test]
fn the_copy_gives_the_same_result() -> Result<()> {
    let mesh = mesh::Mesh::square(20)?;
    let ours = problems::Study::new(problems::Case::Vortex).run(&mesh, |_| {})?;
    let copy = outside::Study::new(outside::Case::Vortex).run(&mesh, |_| {})?;
    assert_eq!(ours.errors.l2_true, copy.errors.l2_true);
    Ok(())
}
