//! Rounding modes as users name them, and the directions that arithmetic rounds in.

use std::fmt;
use std::str::FromStr;

use itertools::Itertools;
use serde::Deserialize;

/// A rounding mode of the TPC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
#[serde(try_from = "String")]
#[non_exhaustive]
pub enum Rounding {
    /// `rhne`: to the nearest value, and a tie to the even one.
    #[default]
    NearestEven,
    /// `rz`: toward zero.
    TowardZero,
    /// `ru`: toward positive infinity.
    Up,
    /// `rd`: toward negative infinity.
    Down,
    /// `sr`: to either neighbour at random, the nearer one more often.
    Stochastic,
    /// `csr`: the mode in the device's rounding register when the instruction runs.
    Csr,
    /// `rhaz`: to the nearest value, and a tie away from zero.
    NearestAway,
}

impl Rounding {
    /// Every mode, in the order of the device's own numbering.
    pub(crate) const ALL: [Self; 7] = [
        Self::NearestEven,
        Self::TowardZero,
        Self::Up,
        Self::Down,
        Self::Stochastic,
        Self::Csr,
        Self::NearestAway,
    ];

    /// The name that the command line and the tables use.
    pub fn name(self) -> &'static str {
        match self {
            Self::NearestEven => "rhne",
            Self::TowardZero => "rz",
            Self::Up => "ru",
            Self::Down => "rd",
            Self::Stochastic => "sr",
            Self::Csr => "csr",
            Self::NearestAway => "rhaz",
        }
    }

    /// The spelling in a listing.
    pub(crate) fn switch(self) -> &'static str {
        if self == Self::Csr { "default" } else { self.name() }
    }

    pub(crate) fn from_switch(switch: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|mode| mode.switch() == switch)
    }

    /// `None` where the direction is known only when the program runs.
    pub(crate) fn direction(self) -> Option<Direction> {
        match self {
            Self::NearestEven => Some(Direction::NearestEven),
            Self::TowardZero => Some(Direction::TowardZero),
            Self::Up => Some(Direction::Up),
            Self::Down => Some(Direction::Down),
            Self::NearestAway => Some(Direction::NearestAway),
            Self::Stochastic | Self::Csr => None,
        }
    }
}

impl fmt::Display for Rounding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Rounding {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|mode| mode.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            format!(
                "unknown rounding mode `{name}`; the modes are {}",
                Self::ALL.iter().format(", ")
            )
        })
    }
}

impl TryFrom<String> for Rounding {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        name.parse()
    }
}

/// How to round one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    NearestEven,
    NearestAway,
    TowardZero,
    Up,
    Down,
    /// Adds these random bits just below the last place of the magnitude, then truncates.
    Stochastic(u32),
}

impl Direction {
    /// Whether a truncated magnitude goes up by one. `dropped` is the lost part, in units of 2^-64.
    pub(super) fn increments(self, negative: bool, odd: bool, dropped: u64) -> bool {
        const HALF: u64 = 1 << 63;
        match self {
            Self::NearestEven => dropped > HALF || (dropped == HALF && odd),
            Self::NearestAway => dropped >= HALF,
            Self::TowardZero => false,
            Self::Up => dropped != 0 && !negative,
            Self::Down => dropped != 0 && negative,
            Self::Stochastic(random) => (dropped >> 32) + u64::from(random) > u64::from(u32::MAX),
        }
    }

    /// Rounds to a whole number, keeping the sign of a zero.
    pub(crate) fn round(self, value: f64) -> f64 {
        let whole = value.abs().trunc();
        if whole == value.abs() || value.is_nan() {
            return value;
        }
        // The ceiling keeps a fraction below 2^-64 from looking exact.
        let dropped = ((value.abs() - whole) * 18_446_744_073_709_551_616.0).ceil() as u64;
        let increment = self.increments(value < 0.0, whole as u64 & 1 == 1, dropped);
        (whole + f64::from(u8::from(increment))).copysign(value)
    }
}
