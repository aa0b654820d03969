//! Operators on words, as gates. A word is its bits from bit 0 up.

use std::collections::VecDeque;

use super::graph::{FALSE, Graph, Lit, TRUE};
use crate::num::Bits;

pub(super) type Word = Vec<Lit>;

pub(super) struct Division {
    /// All ones, or their negation, for a zero divisor.
    pub(super) quotient: Word,
    /// Of no use for a zero divisor.
    pub(super) remainder: Word,
}

pub(super) fn constant(value: &Bits) -> Word {
    (0..value.width()).map(|bit| FALSE ^ value.bit(bit)).collect()
}

pub(super) fn invert(word: &[Lit]) -> Word {
    word.iter().map(|&bit| !bit).collect()
}

/// The top bit.
pub(super) fn sign(word: &[Lit]) -> Lit {
    word.last().copied().unwrap_or(FALSE)
}

pub(super) fn resize(word: &[Lit], width: usize, is_signed: bool) -> Word {
    let mut resized = word[..width.min(word.len())].to_vec();
    resized.resize(width, if is_signed { sign(word) } else { FALSE });
    resized
}

/// The fewest low bits of which a word is the sign extension.
pub(super) fn without_extension(word: &[Lit]) -> &[Lit] {
    let copies = word.iter().rev().take_while(|&&bit| bit == sign(word)).count();
    &word[..word.len() - copies.saturating_sub(1)]
}

fn without_leading_zeros(word: &[Lit]) -> &[Lit] {
    &word[..word.iter().rposition(|&bit| bit != FALSE).map_or(0, |top| top + 1)]
}

impl Graph {
    pub(super) fn bitwise(
        &mut self,
        left: &[Lit],
        right: &[Lit],
        gate: fn(&mut Graph, Lit, Lit) -> Lit,
    ) -> Word {
        left.iter().zip(right).map(|(&a, &b)| gate(self, a, b)).collect()
    }

    fn reduce(&mut self, word: &[Lit], empty: Lit, gate: fn(&mut Graph, Lit, Lit) -> Lit) -> Lit {
        let mut level = word.to_vec();
        while level.len() > 1 {
            let join = |pair: &[Lit]| gate(self, pair[0], pair.get(1).copied().unwrap_or(empty));
            level = level.chunks(2).map(join).collect();
        }
        level.pop().unwrap_or(empty)
    }

    pub(super) fn all(&mut self, word: &[Lit]) -> Lit {
        self.reduce(word, TRUE, Graph::and)
    }

    pub(super) fn any(&mut self, word: &[Lit]) -> Lit {
        self.reduce(word, FALSE, Graph::or)
    }

    pub(super) fn parity(&mut self, word: &[Lit]) -> Lit {
        self.reduce(word, FALSE, Graph::xor)
    }

    pub(super) fn differs(&mut self, left: &[Lit], right: &[Lit]) -> Lit {
        let differences = self.bitwise(left, right, Graph::xor);
        self.any(&differences)
    }

    /// The borrow of `left` - `right`, so a comparison and a subtraction share their gates.
    pub(super) fn is_less(&mut self, left: &[Lit], right: &[Lit], is_signed: bool) -> Lit {
        let mut carry = TRUE;
        for (place, (&a, &b)) in left.iter().zip(right).enumerate() {
            let is_sign = is_signed && place + 1 == left.len();
            carry = self.majority(a ^ is_sign, !b ^ is_sign, carry);
        }
        !carry
    }

    pub(super) fn choose(&mut self, condition: Lit, set: &[Lit], clear: &[Lit]) -> Word {
        set.iter().zip(clear).map(|(&a, &b)| self.mux(condition, a, b)).collect()
    }

    /// The sum and the carry of one column.
    fn full_adder(&mut self, a: Lit, b: Lit, c: Lit) -> [Lit; 2] {
        let half = self.xor(a, b);
        [self.xor(half, c), self.majority(a, b, c)]
    }

    pub(super) fn add(&mut self, left: &[Lit], right: &[Lit], mut carry: Lit) -> Word {
        let mut sum = Vec::with_capacity(left.len());
        for (&a, &b) in left.iter().zip(right) {
            let [bit, carry_out] = self.full_adder(a, b, carry);
            sum.push(bit);
            carry = carry_out;
        }
        sum
    }

    pub(super) fn subtract(&mut self, left: &[Lit], right: &[Lit]) -> Word {
        self.add(left, &invert(right), TRUE)
    }

    pub(super) fn negate(&mut self, word: &[Lit]) -> Word {
        self.subtract(&vec![FALSE; word.len()], word)
    }

    fn negate_if(&mut self, condition: Lit, word: &[Lit]) -> Word {
        let negated = self.negate(word);
        self.choose(condition, &negated, word)
    }

    /// Both factors count as signed, which changes nothing modulo the width, and saves the rows
    /// of their extensions. A product p of negative weight is added as ~p - 1.
    pub(super) fn multiply(&mut self, left: &[Lit], right: &[Lit]) -> Word {
        let width = left.len();
        let (left, right) = (without_extension(left), without_extension(right));
        let mut columns = vec![VecDeque::new(); width + 1];
        let mut ones = vec![0i64; width + 1];
        for (row, &b) in right.iter().enumerate() {
            for (place, &a) in left.iter().enumerate().take(width - row) {
                let is_negative = (place + 1 == left.len()) != (row + 1 == right.len());
                let bit = self.partial_product(a, b) ^ is_negative;
                ones[row + place] += i64::from(bit == TRUE) - i64::from(is_negative);
                if !bit.is_constant() {
                    columns[row + place].push_back(bit);
                }
            }
        }
        let mut product = Vec::with_capacity(width);
        for place in 0..width {
            let mut column = std::mem::take(&mut columns[place]);
            ones[place + 1] += ones[place] >> 1;
            if ones[place] & 1 == 1 {
                column.push_front(TRUE);
            }
            while column.len() > 1 {
                let [a, b, c] = [(); 3].map(|()| column.pop_front().unwrap_or(FALSE));
                let [sum, carry] = self.full_adder(a, b, c);
                column.push_back(sum);
                columns[place + 1].push_back(carry);
            }
            product.push(column.pop_front().unwrap_or(FALSE));
        }
        product
    }

    /// Toward zero, and the remainder has the sign of the dividend.
    pub(super) fn divide(&mut self, dividend: &[Lit], divisor: &[Lit], signed: bool) -> Division {
        let width = dividend.len();
        let [top_sign, bottom_sign] =
            [dividend, divisor].map(|word| if signed { sign(word) } else { FALSE });
        let [top, bottom] = [(dividend, top_sign), (divisor, bottom_sign)].map(|(word, sign)| {
            if sign == FALSE {
                word.to_vec()
            } else {
                self.negate_if(sign, without_extension(word))
            }
        });
        let (top, bottom) = (without_leading_zeros(&top), without_leading_zeros(&bottom));
        let (mut quotient, mut remainder) = (vec![!self.any(bottom); width], Vec::new());
        for (place, &bit) in top.iter().enumerate().rev() {
            remainder.insert(0, bit);
            let (bits, kept) = (remainder.len() + 1, remainder.len().min(bottom.len()));
            let [left, right] = [&remainder, &bottom[..kept]].map(|word| resize(word, bits, false));
            let difference = self.subtract(&left, &right);
            let is_wider = self.any(&bottom[kept..]);
            let is_too_large = self.or(sign(&difference), is_wider);
            remainder = self.choose(is_too_large, &remainder[..kept], &difference[..kept]);
            quotient[place] = !is_too_large;
        }
        let is_negative = self.xor(top_sign, bottom_sign);
        Division {
            quotient: self.negate_if(is_negative, &quotient),
            remainder: self.negate_if(top_sign, &resize(&remainder, width, false)),
        }
    }

    pub(super) fn shift_right(&mut self, word: &[Lit], amount: &[Lit], fill: Lit) -> Word {
        let layers = (word.len().next_power_of_two().ilog2() as usize).min(amount.len());
        let mut word = word.to_vec();
        for (layer, &is_set) in amount[..layers].iter().enumerate() {
            let mut moved = word[1 << layer..].to_vec();
            moved.resize(word.len(), fill);
            word = self.choose(is_set, &moved, &word);
        }
        let is_too_far = self.any(&amount[layers..]);
        self.choose(is_too_far, &vec![fill; word.len()], &word)
    }

    pub(super) fn shift_left(&mut self, word: &[Lit], amount: &[Lit]) -> Word {
        let reversed: Word = word.iter().rev().copied().collect();
        self.shift_right(&reversed, amount, FALSE).into_iter().rev().collect()
    }

    /// The case at `index`, or `beyond` past the end.
    pub(super) fn select(&mut self, index: &[Lit], mut cases: Vec<Word>, beyond: &[Lit]) -> Word {
        let layers = (cases.len().next_power_of_two().ilog2() as usize).min(index.len());
        for &is_set in &index[..layers] {
            let pick = |pair: &[Word]| {
                self.choose(is_set, pair.get(1).map_or(beyond, Vec::as_slice), &pair[0])
            };
            cases = cases.chunks(2).map(pick).collect();
        }
        let is_past = self.any(&index[layers..]);
        self.choose(is_past, beyond, cases.first().map_or(beyond, Vec::as_slice))
    }

    /// Whether a word is this number.
    pub(super) fn equals(&mut self, word: &[Lit], number: usize) -> Lit {
        let bit = |place: usize| number.checked_shr(place as u32).unwrap_or(0);
        if bit(word.len()) != 0 {
            return FALSE;
        }
        let agreements: Word =
            word.iter().enumerate().map(|(place, &lit)| lit ^ (bit(place) & 1 == 0)).collect();
        self.all(&agreements)
    }
}
