//! Random networks whose words do not depend on timing, and that no FIFO's depth can deadlock.
//!
//! The channels between the main procs form a forest, so that two streams of different rates never
//! meet again. The only cycles are a proc's loop to itself, and a request with its reply.

use std::fmt::Write;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::receive;

/// A design, and flags to build it with.
pub struct Case {
    pub design: String,
    pub flags: String,
}

struct Generator {
    random: ChaCha8Rng,
    channels: String,
    procs: String,
    count: usize,
    /// The channels that nothing receives yet, each with the tree that it belongs to.
    loose: Vec<(String, usize)>,
}

/// A proc that is being written.
struct Body {
    text: String,
    values: Vec<String>,
    token: String,
}

pub fn case(seed: u64) -> Case {
    let random = ChaCha8Rng::seed_from_u64(seed);
    let (channels, procs, count, loose) = Default::default();
    let mut generator = Generator { random, channels, procs, count, loose };
    (0..generator.random.random_range(1..=4)).for_each(|tree| generator.add_proc(tree));
    for (name, _) in std::mem::take(&mut generator.loose) {
        generator.declare(&name, "ops=send_only");
    }
    let choices: [&[&str]; 7] = [
        &["", "--stages 1", "--stages 2", "--stages 3", "--stages 5", "--clock-period-ps 400"],
        &["", "--worst-case-throughput 0", "--worst-case-throughput 2"],
        &["", "--flop-inputs", "--flop-inputs-kind skid", "--flop-inputs-kind zerolatency"],
        &["", "--flop-outputs", "--flop-outputs-kind skid", "--flop-outputs-kind zerolatency"],
        &["", "--reset-data-path", "--reset-asynchronous --reset-active-low"],
        &["", "-O0", "--dialect verilog", "--flatten"],
        &["", "--idle-output"],
    ];
    let flags = choices.map(|choices| generator.pick(choices)).join(" ");
    let design = format!("package random\n{}{}", generator.channels, generator.procs);
    Case { design, flags: format!("--reset rst {flags}") }
}

impl Generator {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices.choose(&mut self.random).unwrap()
    }

    fn fresh(&mut self, stem: &str) -> String {
        self.count += 1;
        format!("{stem}{}", self.count)
    }

    fn declare(&mut self, name: &str, keywords: &str) {
        writeln!(self.channels, "chan {name}(bits[8], strictness=total_order, {keywords})")
            .unwrap();
    }

    fn declare_inner(&mut self, name: &str, least_depth: u32, keywords: &str) {
        let [bypass, push, pop] = [0.5, 0.5, 0.2].map(|odds| self.random.random_bool(odds));
        let fifo = match self.random.random_range(least_depth..=5) {
            0 => ", fifo_depth=0".to_owned(),
            5 => String::new(),
            depth => format!(
                ", fifo_depth={depth}, bypass={bypass}, register_push_outputs={push}, \
                 register_pop_outputs={}",
                pop && depth > 1
            ),
        };
        self.declare(name, &format!("ops=send_receive{keywords}{fifo}"));
    }

    fn value(&mut self, body: &Body) -> String {
        body.values[body.values.len().saturating_sub(4)..].choose(&mut self.random).unwrap().clone()
    }

    fn compute(&mut self, body: &mut Body) {
        for _ in 0..self.random.random_range(0..3) {
            let (name, op) = (self.fresh("v"), self.pick(&["add", "sub", "xor", "umul"]));
            let (left, right) = (self.value(body), self.value(body));
            writeln!(body.text, "{name}_a = {op}({left}, {right})\n{name} = add({name}_a, count)")
                .unwrap();
            body.values.push(name);
        }
    }

    /// Nothing, or a predicate that holds at least in every other activation.
    fn predicate(&mut self, body: &mut Body) -> String {
        if self.random.random_bool(0.5) {
            return String::new();
        }
        let (name, value) = (self.fresh("p"), self.value(body));
        writeln!(body.text, "{name}_a = xor_reduce({value})\n{name} = or({name}_a, odd)").unwrap();
        format!(", predicate={name}")
    }

    fn receive(&mut self, body: &mut Body, channel: &str, predicate: &str) {
        let name = self.fresh("got");
        body.text += &receive(&name, &body.token, &format!("channel={channel}{predicate}"));
        body.token = format!("{name}_t");
        body.values.push(name);
        self.compute(body);
    }

    fn send(&mut self, body: &mut Body, channel: &str, predicate: &str) {
        let (name, value) = (self.fresh("put"), self.value(body));
        writeln!(body.text, "{name} = send({}, {value}, channel={channel}{predicate})", body.token)
            .unwrap();
        body.token = name;
    }

    /// A channel to receive on: an input, or the output of a tree that has not joined this one.
    fn find_source(&mut self, tree: usize) -> String {
        let found = self.loose.iter().position(|&(_, other)| other != tree);
        let Some(at) = found.filter(|_| self.random.random_bool(0.8)) else {
            let name = self.fresh("in");
            self.declare(&name, "ops=receive_only");
            return name;
        };
        let (name, joined) = self.loose.remove(at);
        self.loose
            .iter_mut()
            .filter(|(_, other)| *other == joined)
            .for_each(|(_, other)| *other = tree);
        self.declare_inner(&name, 0, "");
        if self.random.random_bool(0.7) {
            return name;
        }
        let polled = self.fresh("polled");
        self.declare_inner(&polled, 0, "");
        self.add_relay(&name, &polled, false);
        polled
    }

    /// A proc that negates words. If it does not block, it passes on only what it finds.
    fn add_relay(&mut self, from: &str, to: &str, blocks: bool) {
        let (name, got) =
            (self.fresh("relay"), receive("x", "t", &format!("channel={from}, blocking={blocks}")));
        let (found, predicate) =
            if blocks { ("", "") } else { ("f = tuple_index(x_r, index=2)\n", ", predicate=f") };
        let send = format!("y = neg(x)\ns = send(x_t, y, channel={to}{predicate})");
        writeln!(self.procs, "proc {name}() {{\nt = after_all()\n{got}{found}{send}\n}}").unwrap();
    }

    fn add_proc(&mut self, tree: usize) {
        let text = "t = after_all()\none: bits[8] = literal(value=1)\nodd = bit_slice(count, start=0, width=1)\n";
        let values = vec!["count".to_owned(), "total".to_owned()];
        let body = &mut Body { text: text.to_owned(), values, token: "t".to_owned() };
        let looped = self.random.random_bool(0.3).then(|| self.fresh("loop"));
        if let Some(looped) = &looped {
            let initial = self.pick(&[", initial_values={7}", ", initial_values={1, 2, 3}"]);
            self.declare_inner(looped, 1, initial);
            self.receive(body, looped, "");
        }
        for _ in 0..self.random.random_range(1..=2) {
            let source = self.find_source(tree);
            for _ in 0..self.random.random_range(2..=4) / 2 {
                let predicate = self.predicate(body);
                self.receive(body, &source, &predicate);
            }
        }
        if self.random.random_bool(0.3) {
            let (request, reply, predicate) =
                (self.fresh("request"), self.fresh("reply"), self.predicate(body));
            self.declare_inner(&request, 0, "");
            self.declare_inner(&reply, 1, "");
            self.add_relay(&request, &reply, true);
            self.send(body, &request, &predicate);
            self.receive(body, &reply, &predicate);
        }
        looped.iter().for_each(|looped| self.send(body, looped, ""));
        for _ in 0..self.random.random_range(1..=2) {
            let name = self.fresh("c");
            for _ in 0..self.random.random_range(2..=4) / 2 {
                let predicate = self.predicate(body);
                self.send(body, &name, &predicate);
                self.compute(body);
            }
            self.loose.push((name, tree));
        }
        let (name, next, predicate) =
            (self.fresh("worker"), self.value(body), self.predicate(body));
        let state = format!(
            "more = add(count, one)\nn1 = next_value(state_element=count, value=more)\n\
             n2 = next_value(state_element=total, value={next}{predicate})"
        );
        let header = "(count: bits[8], total: bits[8], init={0, 90})";
        writeln!(self.procs, "proc {name}{header} {{\n{}{state}\n}}", body.text).unwrap();
    }
}
