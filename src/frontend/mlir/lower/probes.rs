//! Hierarchical references. Synthesis reads none, so each becomes ports along its path.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::Lowering;
use super::outside::Surroundings;
use crate::Limits;
use crate::frontend::mlir::attribute::{Attribute, find};
use crate::frontend::mlir::kind::{Kind, Statement};
use crate::frontend::mlir::syntax::{Module, Operand, Operation, Unit, Value};
use crate::ir::{Direction, Node, Piece, SignalKind, WordFile};
use crate::limits::with_stack;
use crate::source::{Error, Result, Span};

/// Where a module finds a value that a probe reads.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Value(Value),
    /// One of the added outputs of the instance at this place among the ops.
    Export {
        instance: u32,
        index: usize,
    },
    /// One of the module's own added inputs.
    Import(usize),
}

#[derive(Default)]
pub(super) struct Probes {
    /// The outputs that the module gains, by the path inside it. A symbol starts with `@`.
    pub(super) exports: IndexMap<Vec<String>, Source>,
    /// The probe behind each input that it gains.
    pub(super) imports: Vec<u32>,
    /// The memories that a module below fills from a file.
    pub(super) word_files: FxHashMap<Value, WordFile>,
    /// The places of the probes through which it fills a memory above.
    pub(super) lent: FxHashSet<u32>,
    /// By place, what each probe reads and what each instance gives to the added inputs.
    sources: FxHashMap<u32, Vec<Source>>,
}

#[derive(Clone, Copy)]
enum Named {
    Value(Value),
    Instance(u32),
    /// By its place among the ports of its direction.
    Port(Direction, usize),
}

struct Planner<'l> {
    unit: &'l Unit<'l>,
    probes: Vec<Probes>,
    /// These two are by the place of a module.
    names: FxHashMap<usize, FxHashMap<String, Named>>,
    instances: FxHashMap<usize, Vec<Site>>,
}

/// Every name and `@symbol` of a module.
fn names_of(module: &Module) -> FxHashMap<String, Named> {
    let mut names = FxHashMap::default();
    for (place, operation) in (0..).zip(&module.operations) {
        let result = operation.results().first();
        let named = if operation.kind == Kind::Instance {
            Some(Named::Instance(place))
        } else {
            result.copied().map(Named::Value)
        };
        let name = operation.name().or(result.map(|&value| module.value_name(value)));
        let keys = name
            .map(str::to_owned)
            .into_iter()
            .chain([format!("@{}", operation.text("inner_sym"))]);
        names.extend(keys.filter_map(|key| Some((key, named?))));
    }
    for direction in [Direction::Input, Direction::Output] {
        for (place, port) in module.ports(direction).enumerate() {
            let symbol = find(&port.attributes, "hw.exportPort").and_then(Attribute::as_str);
            let keys = [port.name.to_string()]
                .into_iter()
                .chain(symbol.map(|symbol| format!("@{symbol}")));
            names.extend(keys.map(|key| (key, Named::Port(direction, place))));
        }
    }
    names
}

impl Planner<'_> {
    fn find(&mut self, module: usize, name: &str) -> Option<Named> {
        self.names
            .entry(module)
            .or_insert_with(|| names_of(&self.unit.modules[module]))
            .get(name)
            .copied()
    }

    /// Follows a path down from a module, adding the outputs that it needs.
    fn follow(&mut self, place: usize, path: &[String]) -> Option<Source> {
        let (module, (first, rest)) = (&self.unit.modules[place], path.split_first()?);
        let instance = match (self.find(place, first)?, rest) {
            (Named::Instance(instance), [_, ..]) => instance,
            (Named::Value(value), []) => return Some(Source::Value(value)),
            (Named::Port(Direction::Input, at), []) => {
                return module.arguments.get(at).copied().map(Source::Value);
            }
            (Named::Port(Direction::Output, at), []) => {
                let output =
                    module.operations.iter().rfind(|operation| operation.kind == Kind::Output)?;
                return Some(Source::Value(module.operands(output)[at].value));
            }
            _ => return None,
        };
        let operation = &module.operations[instance as usize];
        let callee = self.unit.modules.get_index_of(operation.callee()?)?;
        match (self.find(callee, &rest[0])?, rest.len()) {
            (Named::Port(Direction::Input, at), 1) => {
                Some(Source::Value(module.operands(operation)[at].value))
            }
            (Named::Port(Direction::Output, at), 1) => Some(Source::Value(operation.results()[at])),
            _ => {
                let source = with_stack(|| self.follow(callee, rest))?;
                let (index, _) = self.probes[callee].exports.insert_full(rest.to_vec(), source);
                Some(Source::Export { instance, index })
            }
        }
    }

    /// Where a path leads from the module above each instance of a module.
    fn follow_from_above(&mut self, place: usize, route: &Route) -> Option<Vec<(Site, Source)>> {
        let sites = self.instances.get(&place)?.clone();
        let follow = |site: Site| {
            let is_root =
                route.root.is_some_and(|root| self.unit.modules[site.module].symbol == root);
            Some((site, self.follow(site.module, &route.path).filter(|_| is_root)?))
        };
        sites.into_iter().map(follow).collect()
    }

    /// Gives a module an input for a path that starts in the module above it.
    fn import(&mut self, place: usize, probe: u32, route: &Route) -> Option<Source> {
        for (site, source) in self.follow_from_above(place, route)? {
            self.probes[site.module].sources.entry(site.instance).or_default().push(source);
        }
        self.probes[place].imports.push(probe);
        Some(Source::Import(self.probes[place].imports.len() - 1))
    }

    /// Moves an `sv.readmem` to the module above, whose memory it fills. CIRCT binds a module
    /// that does just that for an `init` file that is not inline.
    fn lend_file(
        &mut self,
        place: usize,
        probe: u32,
        route: &Route,
        load: &Operation,
    ) -> Option<()> {
        let file = WordFile {
            path: load.text("filename").to_owned(),
            is_binary: load.index("base") == Some(0),
        };
        for (site, source) in self.follow_from_above(place, route)? {
            let Source::Value(variable) = source else { return None };
            let declaration = self.unit.modules[site.module].definition(variable);
            declaration.filter(|declaration| matches!(declaration.kind, Kind::Variable(_)))?;
            self.probes[site.module].word_files.insert(variable, file.clone());
        }
        self.probes[place].lent.insert(probe);
        Some(())
    }
}

/// An instance, by the places of its module and of its op there.
#[derive(Clone, Copy)]
struct Site {
    module: usize,
    instance: u32,
}

struct Route<'l> {
    /// The module where an `hw.hierpath` starts; none for a path of names.
    root: Option<&'l str>,
    path: Vec<String>,
}

impl<'l> Route<'l> {
    fn of(probe: &Operation, surroundings: &Surroundings<'l>) -> Route<'l> {
        if probe.attribute("ref").is_none() {
            return Route { root: None, path: spelled_path(probe) };
        }
        let steps = surroundings.paths.get(probe.text("ref")).copied().unwrap_or_default();
        let root = steps.first().and_then(|step| step.words().first().copied()).unwrap_or_default();
        let symbols = steps.iter().map(|step| format!("@{}", step.words().last().unwrap_or(&"")));
        Route { root: Some(root), path: symbols.collect() }
    }
}

/// Each `sv.readmem` that is the only reader of its operand, by the place of that operand's op.
fn file_loads<'l>(module: &'l Module<'l>) -> FxHashMap<u32, &'l Operation<'l>> {
    let loads = module
        .operations
        .iter()
        .filter(|operation| operation.kind == Kind::Statement(Statement::ReadMemory));
    let mut loads = loads.map(|load| (module.operands(load)[0].value, load)).peekable();
    if loads.peek().is_none() {
        return FxHashMap::default();
    }
    let uses = module.operands.iter().counts_by(|operand| operand.value);
    loads
        .filter(|(value, _)| uses[value] == 1)
        .map(|(value, load)| (module.values[value].definition, load))
        .collect()
}

/// The names of an `sv.xmr`.
fn spelled_path(probe: &Operation) -> Vec<String> {
    let parts = ["path", "terminal"].into_iter().filter_map(|name| probe.attribute(name));
    parts.flat_map(Attribute::words).map(str::to_owned).collect()
}

/// Plans the ports for every probe in the modules at these places.
pub(super) fn plan(
    unit: &Unit,
    places: &[usize],
    surroundings: &Surroundings,
    limits: &Limits,
) -> Result<Vec<Probes>> {
    let probes = unit.modules.values().map(|_| Probes::default()).collect();
    let mut planner =
        Planner { unit, probes, names: FxHashMap::default(), instances: FxHashMap::default() };
    for &parent in places {
        for (at, operation) in (0..).zip(&unit.modules[parent].operations) {
            let callee = operation.callee().and_then(|name| unit.modules.get_index_of(name));
            callee.into_iter().for_each(|callee| {
                planner
                    .instances
                    .entry(callee)
                    .or_default()
                    .push(Site { module: parent, instance: at })
            });
        }
    }
    for &place in places {
        let module = &unit.modules[place];
        let loads = file_loads(module);
        for (at, probe) in
            (0..).zip(&module.operations).filter(|(_, operation)| operation.kind == Kind::Probe)
        {
            let route = Route::of(probe, surroundings);
            limits.check_nesting(route.path.len(), probe.span)?;
            let sources = match route.root {
                _ if !probe.text("verbatimSuffix").is_empty() => None,
                None if probe.is_set("isRooted") => Some(Vec::new()),
                None => Some(planner.follow(place, &route.path).into_iter().collect()),
                Some(root) if module.symbol == root => {
                    planner.follow(place, &route.path).map(|source| vec![source])
                }
                Some(_) => match loads.get(&at) {
                    Some(load) if planner.lend_file(place, at, &route, load).is_some() => continue,
                    _ => planner.import(place, at, &route).map(|source| vec![source]),
                },
            };
            let message = "this path is not supported: it must lead down to a signal, from this module or the one above";
            planner.probes[place]
                .sources
                .insert(at, sources.ok_or_else(|| Error::at(probe.span, message))?);
        }
    }
    Ok(planner.probes)
}

impl Lowering<'_, '_> {
    fn source_node(&mut self, source: Source, span: Span) -> Result<Node> {
        match source {
            Source::Value(value) => {
                self.bits(Operand { value, ty: self.module.values[value].ty, span })
            }
            Source::Import(index) => {
                Ok(self.builder.module.ports[self.module.ports.len() + index].node)
            }
            Source::Export { instance, index } => {
                let declared = self.module.operations[instance as usize].results().len();
                Ok(self.builder.module.instances[self.instances[&instance]].outputs
                    [declared + index])
            }
        }
    }

    /// Adds the inputs that probes of the module above need.
    pub(super) fn declare_imports(&mut self) {
        for &place in &self.probes.imports {
            let probe = &self.module.operations[place as usize];
            let width = self.types.width(self.held_type(probe.results()[0]));
            self.enter(probe);
            self.builder.input(&format!("probe_{}", probe.text("ref")), width);
        }
    }

    /// Drives the variable of each probe, feeds the instances' added inputs, and adds the outputs.
    pub(super) fn connect_probes(&mut self) -> Result<()> {
        let misfit =
            |span| Error::at(span, "a hierarchical path leads to a signal of another width");
        for (place, operation) in
            (0..).zip(&self.module.operations).filter(|_| !self.probes.sources.is_empty())
        {
            let Some(sources) = self.probes.sources.get(&place) else { continue };
            self.enter(operation);
            let nodes = sources.iter().map(|&source| self.source_node(source, operation.span));
            let nodes = nodes.collect::<Result<Vec<Node>>>()?;
            if let Some(&id) = self.instances.get(&place) {
                let instance = &mut self.builder.module.instances[id];
                let ports =
                    self.output.modules[instance.module].inputs().skip(instance.inputs.len());
                instance.inputs.extend(&nodes);
                if !ports
                    .map(|port| port.width)
                    .eq(nodes.iter().map(|&node| self.builder.width(node)))
                {
                    return Err(misfit(operation.span));
                }
                continue;
            }
            let variable = &self.variables[&operation.results()[0]];
            let (Some(lane), width) =
                (variable.lanes.clone().next(), self.builder.width(variable.whole))
            else {
                continue;
            };
            let node = nodes.first().copied().unwrap_or_else(|| {
                let root = operation.is_set("isRooted").then(|| "$root".to_owned());
                let path: Vec<String> = root.into_iter().chain(spelled_path(operation)).collect();
                let signal = self.text_signal(width, SignalKind::Net);
                self.assign_text(signal, vec![Piece::Text(path.join("."))], operation);
                signal
            });
            if self.builder.width(node) != width || self.lanes[lane].bits.end != width {
                return Err(misfit(operation.span));
            }
            self.drive(lane, node, operation.span)?;
        }
        for (path, &source) in &self.probes.exports {
            let node = self.source_node(source, self.module.span)?;
            self.builder.output(&format!("probe_{}", path.join("_").replace('@', "")), node);
        }
        Ok(())
    }
}
