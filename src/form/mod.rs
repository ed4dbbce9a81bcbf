//! Bilinear, linear and nonlinear forms, and the combinators that build new ones.
//!
//! A form says what its integrand is at one point. A sum of forms is one type, so it is
//! evaluated in one pass, in a loop compiled for that sum.
//!
//! | form | integrand | strong form |
//! |---|---|---|
//! | [`mass()`] | u v | u |
//! | [`diffusion()`], [`tensor_diffusion`] | K∇u · ∇v | −∇·(K∇u) |
//! | [`convection`] | −u b · ∇v | ∇·(b u) |
//! | [`advection`] | (b · ∇u) v | b · ∇u |
//! | [`symmetric_gradient()`], [`elasticity`] | ε(u) : ε(v), σ(u) : ε(v) | −∇·ε(u), −∇·σ(u) |
//! | [`divergence()`] | q ∇·u | ∇·u |
//! | [`bilinear`] | any closure of u and v | |
//! | [`two_sided()`] | any closure of jumps and means, on interior edges | |
//! | [`surface_diffusion()`], [`surface_tension()`] | ∂ₛu ∂ₛv, −∇ₛ · v | −Δₛu, −κ n |
//! | [`source`], [`flux_source`] | f v, F · ∇v | f, −∇·F |
//! | [`pointwise`], [`vector_convection()`] | r v + F · ∇v, (u · ∇)u · v | r − ∇·F, (u · ∇)u |

pub(crate) mod channels;
mod closure;
mod combinators;
mod integrand;
mod nonlinear;
mod placed;
mod scalar;
mod sources;
mod stabilisation;
mod surface;
mod traits;
mod two_sided;
mod vector;
mod wrapper;

pub use closure::{Argument, bilinear};
pub(crate) use integrand::Slot;
pub use integrand::{Integrand, Load};
pub(crate) use nonlinear::State;
pub use nonlinear::{DualPoint, FieldState, Linearisation, Pointwise, Unknown, pointwise};
pub use scalar::{advection, convection, diffusion, mass, tensor_diffusion};
pub use sources::{flux_source, source};
pub use stabilisation::{DofiDofi, Scaled, Stabilisation, Unstabilised};
pub use surface::{surface_diffusion, surface_tension};
pub use traits::{BilinearForm, LinearForm, NonlinearForm};
pub use two_sided::{Sides, two_sided};
pub use vector::{divergence, elasticity, symmetric_gradient, vector_convection};
pub use wrapper::Form;

/// The types that combinators return. They rarely need naming.
pub mod combined {
    pub use super::combinators::{
        Block, Components, Labelled, Multiple, Stabilised, Sum, Transposed, Weighted, Within,
    };
    pub use super::placed::{AtEnds, On, Once};
}
