//! The rules by which a joiner picks its links.

use crate::error::{Error, Result, refuse};
use std::{fmt, str::FromStr};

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

impl FromStr for Attach {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "poisson" => Ok(Self::Poisson),
            "fixed" => Ok(Self::Fixed),
            "preferential" => Ok(Self::Preferential),
            _ => refuse!("unknown attachment rule {text:?}: use poisson, fixed or preferential"),
        }
    }
}

impl fmt::Display for Attach {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Poisson => "poisson",
            Self::Fixed => "fixed",
            Self::Preferential => "preferential",
        })
    }
}
