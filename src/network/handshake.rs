//! The module of a proc: its ports, and the logic that moves activations through its stages.

use cranelift_entity::PrimaryMap;
use itertools::Itertools;

use super::demands::Steps;
use super::ports::{IDLE, declare_channel, drive_port, refuse_clashes};
use super::stage::{EarlyWord, Operation, Request, Stage, and_not, name_logic};
use crate::Limits;
use crate::ir::fifo::{Clocking, Load};
use crate::ir::procs::{ChannelPorts, End, Process, StepKind};
use crate::ir::{
    Builder, Check, CheckKind, Direction, Label, Module, ModuleId, Node, Op, Piece, Port, Stages,
};
use crate::num::Bits;
use crate::schedule::{
    Control, Controller, Motion, PipelineOptions, Scheduled, add_comment, add_control_port,
    build_in_section, count_of, is_clear_ahead,
};
use crate::source::{Result, Span};

/// The module of a proc.
#[derive(Clone)]
pub(super) struct BuiltProc {
    pub(super) module: ModuleId,
    pub(super) control: Control,
    pub(super) ends: Vec<ChannelPorts>,
    pub(super) idle: Option<usize>,
    /// The stage of each operation on each end.
    pub(super) stages: Vec<Vec<u32>>,
    /// A trace for each end, which fires while it holds up a stage.
    pub(super) probes: Vec<Check>,
}

/// A proc that is to be built.
pub(super) struct Blueprint<'a> {
    pub(super) process: &'a Process,
    pub(super) steps: &'a Steps,
    pub(super) options: &'a PipelineOptions,
}

struct Handshaker<'a> {
    blueprint: &'a Blueprint<'a>,
    /// The stage of each step.
    stages: Vec<u32>,
    /// The phase of each step, which orders those of one stage.
    phases: Vec<u32>,
    /// For each step, its operation if it is a send or a receive.
    operations: Vec<Option<Operation>>,
    /// For each stage, the last that must be empty before an activation may leave it.
    reach: Vec<u32>,
    control: Control,
    ends: Vec<ChannelPorts>,
    idle: Option<usize>,
    probes: Vec<Check>,
}

impl Blueprint<'_> {
    pub(super) fn build(
        &self,
        scheduled: Scheduled,
        limits: &Limits,
        modules: &mut PrimaryMap<ModuleId, Module>,
    ) -> Result<BuiltProc> {
        let reach = scheduled.reach();
        let interval =
            (0..).zip(&reach).map(|(stage, farthest)| 1 + farthest - stage).max().unwrap_or(1);
        let rate = if interval == 1 {
            "each cycle".to_owned()
        } else {
            format!("every {interval} cycles")
        };
        let comment = format!(
            "A proc of {}, which can start an activation {rate}.",
            count_of(reach.len() as u32, "stage")
        );
        let layout = name_sections(reach.len());
        let mut handshaker = Handshaker {
            blueprint: self,
            stages: (0..self.process.steps.len() as u32)
                .map(|step| scheduled.stage_of(step))
                .collect(),
            phases: scheduled.rank_anchors(&self.steps.phase_gaps)?,
            operations: vec![None; self.process.steps.len()],
            reach,
            control: Control::default(),
            ends: Vec::new(),
            idle: None,
            probes: Vec::new(),
        };
        let mut module = scheduled.build_proc(&mut handshaker, layout, limits)?;
        drop_empty_headings(&mut module);
        add_comment(&mut module, &comment);
        refuse_clashes(&module)?;
        let Handshaker { control, ends, idle, probes, stages, .. } = handshaker;
        let stages = self
            .steps
            .of_end
            .iter()
            .map(|own| own.iter().map(|&step| stages[step]).collect())
            .collect();
        Ok(BuiltProc { module: modules.push(module), control, ends, idle, stages, probes })
    }
}

/// Ready flows backwards, so each register's enable is known only after the last stage. The logic
/// of all stages therefore comes first, then the handshake, and then each stage's registers.
fn name_sections(stages: usize) -> Stages {
    let numbered = |text: &'static str| (1..=stages).map(move |stage| format!("{text} {stage}"));
    let headings =
        numbered("Stage").chain(["Handshake".to_owned()]).chain(numbered("Registers of stage"));
    let prefixes = std::iter::repeat_n(String::new(), stages + 1)
        .chain((1..=stages).map(|stage| format!("p{stage}_")));
    Stages {
        headings: headings.chain(["Outputs".to_owned()]).collect(),
        register_prefixes: prefixes.chain([String::new()]).collect(),
        ..Stages::default()
    }
}

/// Takes out the sections that hold nothing, but for the last, where the outputs are assigned.
fn drop_empty_headings(module: &mut Module) {
    let Some(mut layout) = module.stages.take() else { return };
    let uses = module.use_counts();
    let mut is_used = vec![false; layout.headings.len()];
    let is_statement = |&node: &Node| !matches!(module.op(node), Op::Const(_) | Op::Input(_));
    for node in module.nodes().filter(|&node| uses[node] > 0).filter(is_statement) {
        is_used[layout.section[node] as usize] = true;
    }
    if let Some(last) = is_used.last_mut() {
        *last = true;
    }
    let kept: Vec<usize> = is_used.iter().positions(|&is_used| is_used).collect();
    for node in module.nodes() {
        layout.section[node] =
            kept.partition_point(|&section| section < layout.section[node] as usize) as u32;
    }
    let pick = |texts: &[String]| kept.iter().map(|&section| texts[section].clone()).collect();
    layout.headings = pick(&layout.headings);
    layout.register_prefixes = pick(&layout.register_prefixes);
    module.stages = Some(layout);
}

/// A trace that says that a proc is held up at one of its ends.
fn wait_probe(proc: &str, end: &End, fires: Node) -> Check {
    let verb = if end.direction == Direction::Input { "receive" } else { "send" };
    let message = vec![Piece::Text(format!("`{proc}` waits to {verb} on `{}`", end.name))];
    Check { kind: CheckKind::Trace, fires, label: String::new(), message, span: Span::NONE }
}

impl Handshaker<'_> {
    /// Declares the ports of the ends, and returns what each end's signals are called after.
    fn declare_ends(&mut self, builder: &mut Builder) -> Vec<String> {
        let Blueprint { process, steps, options } = *self.blueprint;
        let uses = process.ends.iter().counts_by(|end| &end.name);
        // A proc that receives its own words has both ends of a channel.
        let name_of = |end: &End| match end.direction {
            _ if uses[&end.name] == 1 => end.name.clone(),
            Direction::Input => format!("{}_recv", end.name),
            Direction::Output => format!("{}_send", end.name),
        };
        let names: Vec<String> = process.ends.iter().map(name_of).collect();
        let declared =
            (0..process.ends.len()).sorted_by_key(|&end| process.ends[end].rank).map(|end| {
                builder.at_span(process.steps[steps.of_end[end][0]].span);
                let named = End { name: names[end].clone(), ..process.ends[end].clone() };
                (end, declare_channel(builder, &named, &options.channels))
            });
        self.ends = declared.sorted_by_key(|&(end, _)| end).map(|(_, ports)| ports).collect();
        names
    }

    /// Lists the operations on one end, and declares the registers of its receives.
    fn declare_operations(&mut self, builder: &mut Builder, end: usize, name: &str) {
        let Blueprint { process, steps, .. } = *self.blueprint;
        let (own, ports) = (&steps.of_end[end], self.ends[end]);
        let shares_end = !steps.is_exclusive[end] && ports.valid.is_some();
        for (count, &step) in own.iter().enumerate() {
            let (kind, stage) = (process.steps[step].kind, self.stages[step]);
            let name = if own.len() == 1 { name.to_owned() } else { format!("{name}_{count}") };
            let mut declare = |suffix: &str, width: u32| match width {
                0 => builder.zeros(0),
                _ => Clocking::declare(builder, &format!("{name}_{suffix}"), width),
            };
            let is_send = matches!(kind, StepKind::Send { .. });
            let is_poll =
                matches!(kind, StepKind::Receive { found: Some(_), .. }) && ports.valid.is_some();
            let is_followed = own.get(count + 1).is_some_and(|&next| self.stages[next] == stage);
            let missed = is_poll.then(|| declare("missed", 1));
            let early = (!is_send && is_followed && shares_end).then(|| EarlyWord {
                taken: declare("taken", 1),
                word: declare("word", process.ends[end].shape.width()),
            });
            let (enable, data, phase) = (kind.ports()[0], kind.ports()[1], self.phases[step]);
            self.operations[step] = Some(Operation {
                step,
                end,
                ports,
                is_send,
                shares_end,
                stage,
                phase,
                enable,
                data,
                name,
                missed,
                early,
            });
        }
    }

    /// Builds the stages from the last, as ready flows backwards. Returns whether each advances.
    fn build_stages(
        &self,
        builder: &mut Builder,
        outputs: &[Option<Node>],
        holds_item: &[Node],
        requests: &mut Vec<Request>,
    ) -> Vec<Node> {
        let clocking = self.control.clocking(builder, self.blueprint.options);
        let mut of_stage = vec![Vec::new(); self.reach.len()];
        for operation in self.operations.iter().flatten() {
            of_stage[operation.stage as usize].push(operation);
        }
        let (mut advancing, mut next_is_ready) = (Vec::new(), None);
        for (at, operations) in of_stage.into_iter().enumerate().rev() {
            let name = format!("stage{}", at + 1);
            builder.at(Span::NONE, &name);
            let is_clear = is_clear_ahead(builder, holds_item, at, self.reach[at]);
            let may_go = builder.and(holds_item[at], is_clear);
            name_logic(builder, may_go, &name, "may_go");
            let advances = Stage::new(builder, clocking, outputs, name, may_go).build(
                operations,
                next_is_ready,
                requests,
            );
            if let Some(next_is_ready) = next_is_ready {
                clocking.connect_control(
                    builder,
                    holds_item[at + 1],
                    Load::when(next_is_ready, advances),
                );
            }
            let is_empty = builder.not(holds_item[at]);
            let is_ready = builder.or(is_empty, advances);
            name_logic(builder, is_ready, &format!("p{at}"), "ready");
            next_is_ready = Some(is_ready);
            advancing.push(advances);
        }
        advancing.reverse();
        advancing
    }

    /// Drives the outputs of an end from the requests of its operations, which are in order.
    fn connect_end(
        &mut self,
        builder: &mut Builder,
        outputs: &[Option<Node>],
        end: usize,
        requests: &[Request],
    ) {
        let (own, ports) = (&self.blueprint.process.ends[end], self.ends[end]);
        builder.at(Span::NONE, &own.name);
        let mut any = |signal: fn(&Request) -> Node| {
            let nodes: Vec<Node> = requests.iter().map(signal).collect();
            builder.tree(Op::Or, &nodes).unwrap_or_else(|| builder.zeros(1))
        };
        let (is_made, fires) = (any(|request| request.is_made), any(|request| request.is_blocked));
        self.probes.push(wait_probe(&builder.module.name, own, fires));

        let operation = |request: &Request| {
            self.operations[request.step].as_ref().filter(|operation| operation.is_send)
        };
        let words = requests
            .iter()
            .filter_map(|request| Some((request.is_made, outputs[operation(request)?.data]?)));
        // Of two single values in one stage the later wins. A stream offers one word at a time.
        let chosen = words
            .reduce(|(_, earlier), (is_made, word)| (is_made, builder.mux(is_made, word, earlier)));
        let Some((_, mut data)) = chosen else { return drive_port(builder, ports.ready, is_made) };
        // With no reset there is no state, and a value that is always sent needs no register.
        let enables = requests.iter().filter_map(|request| outputs[operation(request)?.enable]);
        let is_always_sent = enables
            .exactly_one()
            .is_ok_and(|enable| builder.as_constant(enable).is_some_and(Bits::is_one));
        let is_plain_logic = self.control.reset.is_none() && is_always_sent;
        if ports.valid.is_none() && builder.width(data) > 0 && !is_plain_logic {
            let last =
                Clocking::declare(builder, &format!("{}_last", own.name), builder.width(data));
            let clocking = self.control.clocking(builder, self.blueprint.options);
            clocking.connect_control(builder, last, Load::when(is_made, data));
            data = builder.mux(is_made, data, last);
        }
        drive_port(builder, Some(ports.data), data);
        drive_port(builder, ports.valid, is_made);
    }

    /// The proc is idle when no input is offered a word, and none of `banks` holds an activation.
    fn connect_idle(&self, builder: &mut Builder, banks: &[Node]) {
        let ends = self.ends.iter().zip(&self.blueprint.process.ends);
        let inputs = ends.filter(|(_, end)| end.direction == Direction::Input);
        let offered = inputs.filter_map(|(ports, _)| Some(builder.module.ports[ports.valid?].node));
        let held =
            self.operations.iter().flatten().filter_map(|operation| Some(operation.early?.taken));
        let busy: Vec<Node> = offered.chain(held).chain(banks.iter().copied()).collect();
        let (always, is_busy) = (builder.ones(1), builder.tree(Op::Or, &busy));
        let is_idle = and_not(builder, always, is_busy);
        drive_port(builder, self.idle, is_idle);
    }
}

impl Controller for Handshaker<'_> {
    fn declare(&mut self, builder: &mut Builder, _: &[Port], layout: &mut Stages) -> Clocking {
        let options = self.blueprint.options;
        self.control = Control::declare(builder, options, !options.channels.is_combinational);
        let names = self.declare_ends(builder);
        builder.at_label(Span::NONE, Label::NONE);
        self.idle = options
            .channels
            .idle_output
            .then(|| add_control_port(builder, IDLE, Direction::Output));
        build_in_section(builder, layout, self.reach.len() as u32, |builder| {
            for (end, name) in names.iter().enumerate() {
                self.declare_operations(builder, end, name);
            }
        });
        self.control.clocking(builder, options)
    }

    fn input(&mut self, builder: &mut Builder, place: usize) -> Node {
        let step = self.blueprint.steps.demands.ports[place];
        let Some(receive) = step.and_then(|step| self.operations[step as usize].as_ref()) else {
            // A mark has been reached whenever its stage advances.
            return builder.ones(1);
        };
        if place == receive.data {
            let data = builder.module.ports[receive.ports.data].node;
            return receive.early.map_or(data, |early| builder.mux(early.taken, early.word, data));
        }
        let has_word = receive.has_word(builder);
        receive.early.map_or(has_word, |early| builder.or(early.taken, has_word))
    }

    fn finish(
        &mut self,
        builder: &mut Builder,
        outputs: &[Option<Node>],
        layout: &mut Stages,
    ) -> Vec<Motion> {
        let stages = self.reach.len() as u32;
        build_in_section(builder, layout, stages, |builder| {
            let mut holds_item = vec![builder.ones(1)];
            holds_item.extend(
                (1..self.reach.len())
                    .map(|bank| Clocking::declare(builder, &format!("p{bank}_valid"), 1)),
            );
            let mut requests = Vec::new();
            let advancing = self.build_stages(builder, outputs, &holds_item, &mut requests);
            let steps = &self.blueprint.process.steps;
            let end_of = |request: &Request| steps[request.step].kind.end();
            requests.sort_by_key(|request| (end_of(request), request.step));
            for (end, requests) in
                requests.chunk_by(|left, right| end_of(left) == end_of(right)).enumerate()
            {
                self.connect_end(builder, outputs, end, requests);
            }
            if self.idle.is_some() {
                builder.at(Span::NONE, IDLE);
                self.connect_idle(builder, &holds_item[1..]);
            }
            let motion = |(register_section, advances)| Motion {
                passes: advances,
                loads: advances,
                register_section,
            };
            (stages + 1..).zip(advancing).map(motion).collect()
        })
    }

    fn keeps_initial_values(&self) -> bool {
        false
    }
}
