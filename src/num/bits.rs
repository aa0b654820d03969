//! Bit vectors of any width.

use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, BigUint, Sign};
use smallvec::SmallVec;

/// A vector of bits of a fixed width, which may be zero. It has no sign; operations do.
// Words are least significant first, and the bits above `width` are always zero.
#[derive(PartialEq, Eq, Hash)]
pub struct Bits {
    width: u32,
    words: SmallVec<[u64; 2]>,
}

impl Clone for Bits {
    /// Copies the words in one go, which the derived form does not.
    fn clone(&self) -> Bits {
        Bits { width: self.width, words: SmallVec::from_slice(&self.words) }
    }
}

fn words_for(width: u32) -> usize {
    width.div_ceil(64) as usize
}

impl Bits {
    fn from_fn(width: u32, mut word: impl FnMut(usize) -> u64) -> Bits {
        let mut words: SmallVec<[u64; 2]> = match words_for(width) {
            1 => SmallVec::from_buf_and_len([word(0), 0], 1),
            2 => SmallVec::from_buf([word(0), word(1)]),
            count => (0..count).map(word).collect(),
        };
        if let Some(top) = words.last_mut() {
            *top &= u64::MAX >> (width.wrapping_neg() % 64);
        }
        Bits { width, words }
    }

    /// All zeros.
    pub fn zero(width: u32) -> Bits {
        Bits::from_fn(width, |_| 0)
    }

    /// All ones.
    pub fn ones(width: u32) -> Bits {
        Bits::from_fn(width, |_| u64::MAX)
    }

    /// `value` modulo 2^`width`.
    pub fn from_u64(width: u32, value: u64) -> Bits {
        Bits::from_fn(width, |at| if at == 0 { value } else { 0 })
    }

    /// `value` modulo 2^`width`, in two's complement.
    pub fn from_i64(width: u32, value: i64) -> Bits {
        Bits::from_fn(width, |at| if at == 0 { value as u64 } else { (value >> 63) as u64 })
    }

    /// Reads hexadecimal digits. `None` if they are not, or if the value does not fit.
    pub fn from_hex(width: u32, digits: &str) -> Option<Bits> {
        let is_hex = digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        let value = BigUint::parse_bytes(digits.as_bytes(), 16).filter(|_| is_hex)?;
        (value.bits() <= u64::from(width)).then(|| Bits::from_biguint(width, &value))
    }

    pub(crate) fn from_bool(value: bool) -> Bits {
        Bits::from_u64(1, value.into())
    }

    /// `value` modulo 2^`width`.
    pub(crate) fn from_biguint(width: u32, value: &BigUint) -> Bits {
        let mut digits = value.iter_u64_digits();
        Bits::from_fn(width, |_| digits.next().unwrap_or(0))
    }

    /// `value` modulo 2^`width`, in two's complement.
    pub(crate) fn from_bigint(width: u32, value: &BigInt) -> Bits {
        let magnitude = Bits::from_biguint(width, value.magnitude());
        if value.sign() == Sign::Minus { magnitude.neg() } else { magnitude }
    }

    /// Takes as many words as the width needs, least significant first.
    pub(crate) fn from_words(width: u32, mut next: impl FnMut() -> u64) -> Bits {
        Bits::from_fn(width, |_| next())
    }

    /// The greatest signed value.
    pub(crate) fn signed_max(width: u32) -> Bits {
        Bits::ones(width).shr(1)
    }

    /// The least signed value.
    pub(crate) fn signed_min(width: u32) -> Bits {
        Bits::signed_max(width).not()
    }

    /// The number of bits.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// Bit `index`, counted from the least significant; false past the top.
    pub fn bit(&self, index: u32) -> bool {
        self.word(index as usize / 64) >> (index % 64) & 1 == 1
    }

    /// The unsigned value, if it fits.
    pub fn to_u64(&self) -> Option<u64> {
        self.words.iter().skip(1).all(|&word| word == 0).then(|| self.word(0))
    }

    /// The two's complement value, if it fits.
    pub fn to_i64(&self) -> Option<i64> {
        if let Some(spare @ ..64) = 64u32.checked_sub(self.width) {
            return Some((self.word(0) << spare) as i64 >> spare);
        }
        i64::try_from(self.to_bigint()).ok()
    }

    /// The unsigned value, or `limit` if that is less.
    pub(crate) fn clamped(&self, limit: u32) -> u32 {
        self.to_u64().map_or(limit, |value| value.min(limit.into()) as u32)
    }

    pub(crate) fn to_biguint(&self) -> BigUint {
        BigUint::new(
            self.words.iter().flat_map(|&word| [word as u32, (word >> 32) as u32]).collect(),
        )
    }

    /// The two's complement value.
    pub(crate) fn to_bigint(&self) -> BigInt {
        if self.sign() { -BigInt::from(self.neg().to_biguint()) } else { self.to_biguint().into() }
    }

    /// Word `at`, least significant first; zero past the top.
    pub(crate) fn word(&self, at: usize) -> u64 {
        self.words.get(at).copied().unwrap_or(0)
    }

    /// The top bit.
    pub(crate) fn sign(&self) -> bool {
        self.width > 0 && self.bit(self.width - 1)
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    pub(crate) fn is_one(&self) -> bool {
        self.to_u64() == Some(1)
    }

    pub(crate) fn is_ones(&self) -> bool {
        self.count_ones() == self.width
    }

    pub(crate) fn count_ones(&self) -> u32 {
        self.words.iter().map(|word| word.count_ones()).sum()
    }

    /// The width that the unsigned value needs.
    pub(crate) fn significant_bits(&self) -> u32 {
        let top = self.words.iter().rposition(|&word| word != 0);
        top.map_or(0, |at| at as u32 * 64 + 64 - self.words[at].leading_zeros())
    }

    pub(crate) fn trailing_zeros(&self) -> u32 {
        let lowest = self.words.iter().position(|&word| word != 0);
        lowest.map_or(self.width, |at| at as u32 * 64 + self.words[at].trailing_zeros())
    }

    pub(crate) fn not(&self) -> Bits {
        Bits::from_fn(self.width, |at| !self.words[at])
    }

    pub(crate) fn and(&self, other: &Bits) -> Bits {
        Bits::from_fn(self.width, |at| self.words[at] & other.word(at))
    }

    pub(crate) fn or(&self, other: &Bits) -> Bits {
        Bits::from_fn(self.width, |at| self.words[at] | other.word(at))
    }

    pub(crate) fn xor(&self, other: &Bits) -> Bits {
        Bits::from_fn(self.width, |at| self.words[at] ^ other.word(at))
    }

    fn sum(width: u32, carry: u128, mut terms: impl FnMut(usize) -> (u64, u64)) -> Bits {
        let mut total = carry << 64;
        Bits::from_fn(width, |at| {
            let (left, right) = terms(at);
            total = (total >> 64) + u128::from(left) + u128::from(right);
            total as u64
        })
    }

    pub(crate) fn add(&self, other: &Bits) -> Bits {
        Bits::sum(self.width, 0, |at| (self.words[at], other.word(at)))
    }

    pub(crate) fn sub(&self, other: &Bits) -> Bits {
        Bits::sum(self.width, 1, |at| (self.words[at], !other.word(at)))
    }

    pub(crate) fn neg(&self) -> Bits {
        Bits::sum(self.width, 1, |at| (0, !self.words[at]))
    }

    pub(crate) fn mul(&self, other: &Bits) -> Bits {
        if self.width <= 64 {
            return Bits::from_u64(self.width, self.word(0).wrapping_mul(other.word(0)));
        }
        Bits::from_biguint(self.width, &(self.to_biguint() * other.to_biguint()))
    }

    /// The unsigned quotient and remainder, unless the divisor is zero.
    pub(crate) fn div_rem(&self, divisor: &Bits) -> Option<(Bits, Bits)> {
        if divisor.is_zero() {
            return None;
        }
        if self.width <= 64 {
            let (a, b) = (self.word(0), divisor.word(0));
            return Some((Bits::from_u64(self.width, a / b), Bits::from_u64(self.width, a % b)));
        }
        let (quotient, remainder) =
            num_integer::Integer::div_rem(&self.to_biguint(), &divisor.to_biguint());
        Some((
            Bits::from_biguint(self.width, &quotient),
            Bits::from_biguint(self.width, &remainder),
        ))
    }

    /// The signed quotient, rounded toward zero, and the remainder, unless the divisor is zero.
    pub(crate) fn signed_div_rem(&self, divisor: &Bits) -> Option<(Bits, Bits)> {
        let negated_if =
            |value: &Bits, negate: bool| if negate { value.neg() } else { value.clone() };
        let (quotient, remainder) =
            negated_if(self, self.sign()).div_rem(&negated_if(divisor, divisor.sign()))?;
        Some((
            negated_if(&quotient, self.sign() != divisor.sign()),
            negated_if(&remainder, self.sign()),
        ))
    }

    /// The 64 bits from `low` up, with zeros outside the vector.
    pub(crate) fn window(&self, low: i64) -> u64 {
        let word = |at: i64| u128::from(usize::try_from(at).map_or(0, |at| self.word(at)));
        let at = low.div_euclid(64);
        ((word(at + 1) << 64 | word(at)) >> low.rem_euclid(64)) as u64
    }

    /// `width` bits from bit `low` up, with zeros past the top.
    pub(crate) fn slice(&self, low: u32, width: u32) -> Bits {
        Bits::from_fn(width, |at| self.window(i64::from(low) + at as i64 * 64))
    }

    pub(crate) fn shl(&self, amount: u32) -> Bits {
        Bits::from_fn(self.width, |at| self.window(at as i64 * 64 - i64::from(amount)))
    }

    pub(crate) fn shr(&self, amount: u32) -> Bits {
        self.slice(amount, self.width)
    }

    pub(crate) fn sra(&self, amount: u32) -> Bits {
        if self.sign() { self.not().shr(amount).not() } else { self.shr(amount) }
    }

    /// Truncates, or extends with zeros or with the sign.
    pub(crate) fn resize(&self, width: u32, signed: bool) -> Bits {
        if signed && self.sign() { self.not().slice(0, width).not() } else { self.slice(0, width) }
    }

    /// Joins parts, the first in the high bits.
    pub(crate) fn concat<'a>(parts: impl IntoIterator<Item = &'a Bits, IntoIter: Clone>) -> Bits {
        let parts = parts.into_iter();
        let mut low: u32 = parts.clone().map(Bits::width).sum();
        let mut whole = Bits::zero(low);
        for part in parts {
            low -= part.width;
            for at in low as usize / 64..words_for(low + part.width) {
                whole.words[at] |= part.window(at as i64 * 64 - i64::from(low));
            }
        }
        whole
    }

    /// Compares two vectors of one width as unsigned numbers.
    pub(crate) fn unsigned_cmp(&self, other: &Bits) -> Ordering {
        self.words.iter().rev().cmp(other.words.iter().rev())
    }

    /// Compares two vectors of one width as two's complement numbers.
    pub(crate) fn signed_cmp(&self, other: &Bits) -> Ordering {
        other.sign().cmp(&self.sign()).then_with(|| self.unsigned_cmp(other))
    }
}

/// One digit for each four bits, leading zeros included.
impl fmt::LowerHex for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((top, rest)) = self.words.split_last() else { return f.write_str("0") };
        let top_digits = self.width.div_ceil(4) as usize - 16 * rest.len();
        write!(f, "{top:0top_digits$x}")?;
        rest.iter().rev().try_for_each(|word| write!(f, "{word:016x}"))
    }
}

impl fmt::Debug for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}'h{self:x}", self.width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn operations_agree_with_big_integers() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..3000 {
            let width = [1, 5, 63, 64, 65, 128, 129, 200][rng.random_range(0..8)];
            let mut draw = || {
                Bits::from_words(width, || {
                    [0, u64::MAX, rng.random(), rng.random()][rng.random_range(0..4)]
                })
            };
            let (a, b) = (draw(), draw());
            let (x, y) = (a.to_bigint(), b.to_bigint());
            let (ux, uy) = (a.to_biguint(), b.to_biguint());
            let signed = |value: BigInt| Bits::from_bigint(width, &value);
            let amount = rng.random_range(0..width + 70);
            assert_eq!(a.add(&b), signed(&x + &y));
            assert_eq!(a.sub(&b), signed(&x - &y));
            assert_eq!(a.mul(&b), signed(&x * &y));
            assert_eq!(a.shl(amount), signed(&x << amount));
            assert_eq!(a.sra(amount), signed(&x >> amount));
            assert_eq!(a.shr(amount).to_biguint(), &ux >> amount);
            assert_eq!(a.resize(width + amount, true).to_bigint(), x);
            assert_eq!(Bits::concat([&a, &b]).to_biguint(), (&ux << width) + &uy);
            assert_eq!((a.signed_cmp(&b), a.unsigned_cmp(&b)), (x.cmp(&y), ux.cmp(&uy)));
            assert_eq!(Bits::from_hex(width, &format!("{a:x}")).as_ref(), Some(&a));
            let expected = (!b.is_zero()).then(|| (signed(&x / &y), signed(&x % &y)));
            assert_eq!(a.signed_div_rem(&b), expected);
        }
    }
}
