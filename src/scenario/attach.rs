//! The rules by which a joiner picks its links.

use crate::units::keyword::keywords;

/// How a joining node picks its links.
///
/// ```
/// assert_eq!("fixed".parse::<churnsim::Attach>()?, churnsim::Attach::Fixed);
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Attach {
    /// A Poisson number of links to uniformly drawn nodes: the paper's rule.
    #[default]
    Poisson,
    /// Exactly `degree` links to uniformly drawn nodes.
    Fixed,
    /// A Poisson number of links to nodes drawn in proportion to their degree + 1.
    Preferential,
}

keywords!(Attach, "attachment rule", { Poisson: "poisson", Fixed: "fixed", Preferential: "preferential" });
