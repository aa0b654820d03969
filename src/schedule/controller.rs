//! What a pipeline needs from the logic around its stages: ports, and when an item moves on.

use cranelift_entity::EntityRef;

use crate::ir::fifo::Clocking;
use crate::ir::{Builder, Node, Port, Stages};

/// The ports and the handshake around the stages.
pub(crate) trait Controller {
    /// Declares the pipeline's ports, given those of the source.
    fn declare(&mut self, builder: &mut Builder, source: &[Port], layout: &mut Stages) -> Clocking;

    /// What the source's input at this place is, in its section.
    fn input(&mut self, builder: &mut Builder, place: usize) -> Node;

    /// Connects the pipeline's outputs, given the node of each output of the source by its place.
    /// Returns the motion of each section up to that of the outputs.
    fn finish(
        &mut self,
        builder: &mut Builder,
        outputs: &[Option<Node>],
        layout: &mut Stages,
    ) -> Vec<Motion>;

    /// Whether a register of the source keeps its value at power-up, besides being reset to it.
    fn keeps_initial_values(&self) -> bool;
}

/// What takes place at the end of a section, at the next edge.
#[derive(Clone, Copy)]
pub(crate) struct Motion {
    /// An item leaves. Its state is written and its checks fire then, and so only once.
    pub(crate) passes: Node,
    /// The registers for the next section load.
    pub(crate) loads: Node,
    /// The section in which its registers are written out, after `passes` and `loads`.
    pub(crate) register_section: u32,
}

/// Runs `build`, and puts the nodes that it makes in a section.
pub(crate) fn build_in_section<T>(
    builder: &mut Builder,
    layout: &mut Stages,
    section: u32,
    build: impl FnOnce(&mut Builder) -> T,
) -> T {
    let first_new = builder.module.node_count();
    let built = build(builder);
    (first_new..builder.module.node_count())
        .for_each(|new| layout.section[Node::new(new)] = section);
    built
}
