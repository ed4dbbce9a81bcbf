//! Doubts about a result that are not grave enough to end a run.

use crate::stored::{Stored, stored};

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// A coefficient is so anisotropic that the space may lock.
    Anisotropy,
    /// A flow presses a field against a wall, in a layer far thinner than the cells.
    UnresolvedLayer,
    /// Data vary too fast for the cells to integrate them.
    UnresolvedData,
    /// A quantity that the equation conserves has drifted further than the accuracy explains.
    Drift,
    /// Input that can be read in two ways, or that was left unused.
    Input,
    /// The motion has distorted the mesh so far that accuracy suffers.
    Distortion,
    /// The result may miss the tolerance that adaptation was given.
    Tolerance,
    /// A fluid enters where only its traction is given, which can be unstable.
    Backflow,
}

impl Stored for WarningKind {
    fn store(&self, bytes: &mut Vec<u8>) {
        bytes.push(*self as u8);
    }

    /// New kinds go last, here and in their list, so that stored ones keep their numbers.
    fn load(bytes: &mut &[u8]) -> Option<Self> {
        use WarningKind::*;
        let kinds = [
            Anisotropy,
            UnresolvedLayer,
            UnresolvedData,
            Drift,
            Input,
            Distortion,
            Tolerance,
            Backflow,
        ];
        kinds.get(usize::from(u8::load(bytes)?)).copied()
    }
}

stored!(Warning { kind, message });

/// A reason to doubt a result. Its message says where, when and what to try.
///
/// ```
/// use alevem::{Warning, WarningKind};
///
/// let warning = Warning::new(WarningKind::Drift, "the mass fell by 2%; try a finer mesh");
/// assert_eq!(warning.kind(), WarningKind::Drift);
/// assert!(warning.to_string().starts_with("the mass fell"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    kind: WarningKind,
    message: String,
}

impl Warning {
    /// A warning with its message.
    pub fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    /// What the warning is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }
}

impl std::fmt::Display for Warning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

/// The first warning of each kind. A run would otherwise repeat one at every step.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings(Vec<Warning>);

impl Warnings {
    pub fn as_slice(&self) -> &[Warning] {
        &self.0
    }

    pub fn has(&self, kind: WarningKind) -> bool {
        self.0.iter().any(|warning| warning.kind == kind)
    }
}

impl Extend<Warning> for Warnings {
    fn extend<I: IntoIterator<Item = Warning>>(&mut self, warnings: I) {
        for warning in warnings {
            if !self.has(warning.kind) {
                self.0.push(warning);
            }
        }
    }
}
