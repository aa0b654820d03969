//! The source names of nodes, in one arena a module.

/// What a node is called in the source. It is valid in the module that made it, and in any
/// rewrite of that module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Label(u32);

impl Label {
    /// No name.
    pub(crate) const NONE: Label = Label(0);

    /// Whether the source gave the name to this very value, which then keeps a wire of its own.
    /// Otherwise it is a stem: the name of the statement that the node helps to compute.
    pub(crate) fn is_given(self) -> bool {
        self.0 & 1 == 1
    }

    pub(crate) fn as_given(self) -> Label {
        if self == Label::NONE { self } else { Label(self.0 | 1) }
    }

    pub(crate) fn as_stem(self) -> Label {
        Label(self.0 & !1)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    text: String,
    ends: Vec<u32>,
}

impl Names {
    /// Past this much text new names are dropped: they are only hints, and offsets have 32 bits.
    const CAPACITY: usize = 1 << 30;

    /// Stores a name, as a stem.
    pub(super) fn add(&mut self, name: &str) -> Label {
        if name.is_empty() || self.text.len() + name.len() > Self::CAPACITY {
            return Label::NONE;
        }
        let last = Label((self.ends.len() as u32) << 1);
        if self.get(last) == name {
            return last;
        }
        self.text.push_str(name);
        self.ends.push(self.text.len() as u32);
        Label((self.ends.len() as u32) << 1)
    }

    pub(super) fn get(&self, label: Label) -> &str {
        match (label.0 >> 1) as usize {
            0 => "",
            1 => &self.text[..self.ends[0] as usize],
            number => &self.text[self.ends[number - 2] as usize..self.ends[number - 1] as usize],
        }
    }
}
