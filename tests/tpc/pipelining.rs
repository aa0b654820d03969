//! Software pipelining: the same tensors as the plain loop, at the bound of the busiest slot.

use bitkiln::KernelOptions;
use bitkiln::tpc::{ElementType, Launch, RunResult, Target, Tensor};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::DEVICES;
use crate::common::Scratch;

const ROWS: u32 = 48;

fn compile(target: &Target, source: &str, keep_loops: bool) -> String {
    let scratch = Scratch::new();
    let mut options = KernelOptions::default();
    options.keep_loops = keep_loops;
    let compiled = target.compile(scratch.write("k.c", source), &options);
    compiled.unwrap_or_else(|error| panic!("{error}\n{source}"))
}

/// Runs a kernel of three tensors of words and a count. A hazard or a broken rule is an error.
fn simulate(target: &Target, listing: &str, turns: i32) -> Result<RunResult, bitkiln::Error> {
    let mut launch = Launch::default();
    for number in 0..3u8 {
        let words = (0..64 * ROWS).flat_map(|at| (at * 7 % 23 + u32::from(number)).to_le_bytes());
        launch.tensors.insert(number, Tensor::new(ElementType::I32, &[64, ROWS], words.collect())?);
    }
    launch.arguments.push(turns.to_string());
    target.simulate("k.s", listing, launch)
}

/// Writes random loops. In them `i` counts, and `k` is its turn from 0.
struct Writer {
    random: SmallRng,
}

impl Writer {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices.choose(&mut self.random).unwrap().to_string()
    }

    /// Fills in the `$` words of a pattern.
    fn fill(&mut self, pattern: &str) -> String {
        let mut parts = pattern.split('$');
        let mut text = parts.next().unwrap().to_owned();
        for part in parts {
            let word = match &part[..1] {
                "v" => self.pick(&["x", "y", "z", "w"]),
                "t" => self.pick(&["a", "b", "c"]),
                "s" => self.pick(&["k", "s", "n", "3", "(int)i", "at[1]"]),
                "o" => self.pick(&["+", "-", "^", "*"]),
                _ => self.pick(&[
                    "at",
                    "at",
                    "ROW(k)",
                    "ROW(k)",
                    "ROW(k + 1)",
                    "ROW(40 - k)",
                    "ROW(2)",
                    "ROW(s & 31)",
                    "(int5){k * 32, 1}",
                ]),
            };
            text += &(word + &part[1..]);
        }
        text
    }

    fn write_statement(&mut self) -> String {
        let pattern = self.pick(&[
            "$v = v_i32_ld_tnsr_b($c, $t);",
            "$v += v_i32_ld_tnsr_b($c, $t);",
            "v_i32_st_tnsr($c, $t, $v);",
            "v_i32_st_tnsr($c, $t, $v + 1, 0, ($s & 1) == 0);",
            "$v = $v $o $v;",
            "$v = $v $o $s;",
            "$v = $v;",
            "$v = $v > $v ? $v : $s;",
            "$v = as_int64(v_f32_mac_b(as_float64($v & 255, SW_RZ), 0.5f, as_float64($v & 255, SW_RZ)), SW_RU);",
            "pair = v_i16_mac_b(reinterpret_cast<short128>($v), 3, pair); $v ^= pair.v2;",
            "s = s $o $s;",
            "s += s_i32_ld_g(gen_addr((int5){k & 63, 3}, $t));",
            "s_i32_st_g(gen_addr((int5){5, k & 31}, $t), $s);",
            "at[1] += 1;",
            "at[1] = k;",
            "at[0] = $s & 7;",
            "ring[k & 3] = $v; $v += ring[$s & 3];",
            "if ($s & 1) $v += 2; else s++;",
            "if ($s > 4) v_i32_st_tnsr($c, $t, $v);",
        ]);
        self.fill(&pattern)
    }

    fn write_kernel(&mut self) -> String {
        let (head, turn) = *[
            ("int i = 0; i < n; i++", "i"),
            ("int i = 1; i <= n; i++", "i - 1"),
            ("int i = n; i > 0; i--", "n - i"),
            ("int i = 64 * n - 64; i >= 0; i -= 64", "n - 1 - (i >> 6)"),
            ("int i = -5; i < 3 * n - 5; i += 3", "++count"),
            ("unsigned i = 0; i < 2 * (n & 63); i += 2", "count++"),
            ("int i = 0; i != (n & 63); i++, at[1]++", "i"),
        ]
        .choose(&mut self.random)
        .unwrap();
        let body: Vec<String> =
            (0..self.random.random_range(1..7)).map(|_| self.write_statement()).collect();
        let outer = self.pick(&["", "for (int pass = 0; pass < (n & 1) + 1; pass++)"]);
        format!(
            "#define ROW(row) (int5){{0, row}}
            __local int64 ring[4];
            void main(tensor a, tensor b, tensor c, int n) {{
                int64 x = v_i32_ld_tnsr_b(ROW(0), a), y = n, z = 5, w = x + 1;
                int128 pair = {{x, y}};
                int s = n, count = 0;
                int5 at = {{0}};
                {outer} for ({head}) {{
                    const int k = {turn};
                    {}
                }}
                v_i32_st_tnsr(ROW(45), a, x + 3 * y);
                v_i32_st_tnsr(ROW(45), b, z + 3 * w + pair.v1);
                v_i32_st_tnsr(ROW(45), c, s + 100 * at[0] + 1000 * at[1] + count);
            }}",
            body.join("\n")
        )
    }
}

#[test]
fn random_loops_give_the_same_tensors_with_and_without_pipelining() {
    let count = std::env::var("BITKILN_LOOPS").map_or(30, |count| count.parse().unwrap());
    let targets = DEVICES.map(|device| Target::load(device, None).unwrap());
    let mut pipelined = 0;
    for (seed, target) in (0..count).zip(targets.iter().cycle()) {
        let mut writer = Writer { random: SmallRng::seed_from_u64(seed) };
        let source = writer.write_kernel();
        let listings = [false, true].map(|keep_loops| compile(target, &source, keep_loops));
        pipelined += u64::from(listings[0].contains("pipelined loop"));
        for turns in [
            0,
            writer.random.random_range(1..5),
            writer.random.random_range(5..14),
            writer.random.random_range(14..40),
        ] {
            let what = format!("seed {seed}, {turns} turns:\n{source}");
            let [fast, plain] = listings.each_ref().map(|listing| {
                simulate(target, listing, turns).unwrap_or_else(|error| panic!("{error}\n{what}"))
            });
            let mut tensors = fast.tensors.values().zip(plain.tensors.values());
            assert!(tensors.all(|(one, other)| one.bytes() == other.bytes()), "{what}");
        }
    }
    assert!(2 * pipelined >= count, "only {pipelined} of {count} loops were pipelined");
}

#[test]
fn a_loop_in_place_runs_at_its_bound_and_is_right_for_every_count() {
    let source = "void main(tensor a, tensor b, tensor c, int n) {
        for (int5 at = {0}; at[1] < n; at[1]++)
            v_i32_st_tnsr(at, a, v_i32_ld_tnsr_b(at, a) + v_i32_ld_tnsr_b(at, b));
    }";
    for (device, cycles, limit) in
        [("gaudi2", 2, "the load slot"), ("gaudi", 3, "the spacing rule `tensor_store_to_load`")]
    {
        let target = Target::load(device, None).unwrap();
        let listing = compile(&target, source, false);
        let remark = format!("{cycles} cycles a turn, bound 2 (load slot), limited by {limit}");
        assert!(listing.contains(&remark), "{listing}");
        let mut counted = Vec::new();
        for turns in -1..=26 {
            let result = simulate(&target, &listing, turns).unwrap();
            let sum = |at: u32| {
                if ((at / 64) as i32) < turns { at * 7 % 23 * 2 + 1 } else { at * 7 % 23 }
            };
            let wanted: Vec<u8> = (0..64 * ROWS).flat_map(|at| sum(at).to_le_bytes()).collect();
            assert!(result.tensors[&0].bytes() == wanted, "{device}: {turns} turns");
            counted.push(result.cycles);
        }
        assert_eq!(counted[27] - counted[11], 16 * cycles, "{device}");
    }
}
