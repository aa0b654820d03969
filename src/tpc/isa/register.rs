//! Numbered registers.

use std::fmt;

/// A register file, or a way to name aligned groups of its registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum RegFile {
    /// Scalars.
    S,
    /// Pairs of scalars.
    Z,
    /// Vectors.
    V,
    /// Pairs of vectors.
    D,
    /// Quads of vectors.
    A,
    /// Five-dimensional indices.
    I,
    /// Scalar predicates.
    Sp,
    /// Vector predicates.
    Vp,
    /// Global addresses.
    Ad,
    /// Dimension masks.
    M,
}

impl RegFile {
    pub(super) const COUNT: usize = 10;

    #[inline]
    pub(super) fn parse(prefix: &[u8]) -> Option<RegFile> {
        Some(match prefix {
            [b's' | b'S'] => RegFile::S,
            [b'z' | b'Z'] => RegFile::Z,
            [b'v' | b'V'] => RegFile::V,
            [b'd' | b'D'] => RegFile::D,
            [b'a' | b'A'] => RegFile::A,
            [b'i' | b'I'] => RegFile::I,
            [b'm' | b'M'] => RegFile::M,
            [b's' | b'S', b'p' | b'P'] => RegFile::Sp,
            [b'v' | b'V', b'p' | b'P'] => RegFile::Vp,
            [b'a' | b'A', b'd' | b'D'] => RegFile::Ad,
            _ => return None,
        })
    }

    pub(super) fn prefix(self) -> &'static str {
        ["S", "Z", "V", "D", "A", "I", "SP", "VP", "AD", "M"][self as usize]
    }

    /// The file that holds the registers, and how many of them one name covers.
    pub(super) fn storage(self) -> (RegFile, u8) {
        match self {
            RegFile::Z => (RegFile::S, 2),
            RegFile::D => (RegFile::V, 2),
            RegFile::A => (RegFile::V, 4),
            single => (single, 1),
        }
    }
}

/// A register. A pair or a quad has the index of its first part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Reg {
    pub(crate) file: RegFile,
    pub(crate) index: u8,
}

macro_rules! constructors {
    ($($name:ident $file:ident),*) => {$(
        pub(crate) const fn $name(index: u8) -> Reg {
            Reg { file: RegFile::$file, index }
        }
    )*};
}

impl Reg {
    constructors!(s S, i I, sp Sp, vp Vp);

    pub(super) fn parse(text: &str) -> Option<Reg> {
        let (reg, length) = Reg::parse_prefix(text.as_bytes())?;
        (length == text.len()).then_some(reg)
    }

    /// The register that some text starts with, and the length of its name.
    #[inline]
    pub(super) fn parse_prefix(text: &[u8]) -> Option<(Reg, usize)> {
        let letters = if text.get(1)?.is_ascii_digit() { 1 } else { 2 };
        let file = RegFile::parse(&text[..letters])?;
        let (mut index, mut length) = (0u8, letters);
        while let Some(digit @ b'0'..=b'9') = text.get(length) {
            index = index.checked_mul(10)?.checked_add(digit - b'0')?;
            length += 1;
        }
        (length > letters).then_some((Reg { file, index }, length))
    }

    /// The single registers of a pair or quad; otherwise the register itself.
    pub(crate) fn parts(self) -> impl Iterator<Item = Reg> {
        let (file, count) = self.file.storage();
        (self.index..self.index.saturating_add(count)).map(move |index| Reg { file, index })
    }
}

impl fmt::Display for Reg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.file.prefix())?;
        self.index.fmt(f)
    }
}
