//! The source names of nodes, in one arena a module.

/// What a node is called in the source. It is valid in the module that made it, and in any
/// rewrite of that module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Label(u32);

const GIVEN: u32 = 1;
const KEPT: u32 = 2;
const FLAG_BITS: u32 = 2;

impl Label {
    /// No name.
    pub(crate) const NONE: Label = Label(0);

    /// Whether the source gave the name to this very value, which then keeps a wire of its own.
    /// Otherwise it is a stem: the name of the statement that the node helps to compute.
    pub(crate) fn is_given(self) -> bool {
        self.0 & GIVEN != 0
    }

    /// Whether synthesis is told to keep the wire, and so not to merge the ops on its two sides.
    pub(crate) fn is_kept(self) -> bool {
        self.0 & KEPT != 0
    }

    pub(crate) fn as_given(self) -> Label {
        if self == Label::NONE { self } else { Label(self.0 | GIVEN) }
    }

    pub(crate) fn as_kept(self) -> Label {
        if self == Label::NONE { self } else { Label(self.0 | GIVEN | KEPT) }
    }

    pub(crate) fn as_stem(self) -> Label {
        Label(self.0 & !(GIVEN | KEPT))
    }

    /// Counts from 1.
    fn number(self) -> usize {
        (self.0 >> FLAG_BITS) as usize
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    text: String,
    ends: Vec<u32>,
    /// The label whose text is the note of each name. The list ends with the last that has one.
    notes: Vec<Label>,
}

impl Names {
    /// Past this much text new names are dropped: they are only hints, and labels have 30 bits.
    const CAPACITY: usize = (1 << 30) - 1;

    /// Stores a name, as a stem.
    pub(super) fn add(&mut self, name: &str) -> Label {
        self.add_noted(name, Label::NONE)
    }

    /// Stores a name, as a stem, with the text of another label as its note.
    pub(super) fn add_noted(&mut self, name: &str, note: Label) -> Label {
        if name.is_empty() || self.text.len() + name.len() > Self::CAPACITY {
            return Label::NONE;
        }
        let last = Label((self.ends.len() as u32) << FLAG_BITS);
        if self.text.as_bytes().last() == name.as_bytes().last()
            && self.get(last) == name
            && self.note_label(last) == note
        {
            return last;
        }
        self.text.push_str(name);
        self.ends.push(self.text.len() as u32);
        if note != Label::NONE {
            self.notes.resize(self.ends.len(), Label::NONE);
            self.notes.push(note);
        }
        Label((self.ends.len() as u32) << FLAG_BITS)
    }

    #[inline]
    pub(super) fn get(&self, label: Label) -> &str {
        match label.number() {
            0 => "",
            1 => &self.text[..self.ends[0] as usize],
            number => &self.text[self.ends[number - 2] as usize..self.ends[number - 1] as usize],
        }
    }

    pub(super) fn note_label(&self, label: Label) -> Label {
        self.notes.get(label.number()).copied().unwrap_or(Label::NONE)
    }

    /// What the rebuilt structure that a label belongs to computes; empty if it belongs to none.
    pub(super) fn note(&self, label: Label) -> &str {
        self.get(self.note_label(label))
    }
}
