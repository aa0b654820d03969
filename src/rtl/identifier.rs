//! Users' text as Verilog identifiers, strings and comments, which it must never break out of.

use std::borrow::Cow;
use std::fmt::Write;
use std::sync::LazyLock;

use rustc_hash::FxHashSet;

/// The keywords of IEEE 1800-2017, then the words that Icarus and Verilator reserve besides.
const RESERVED: &str = "accept_on alias always always_comb always_ff always_latch and assert \
    assign assume automatic before begin bind bins binsof bit break buf bufif0 bufif1 byte case \
    casex casez cell chandle checker class clocking cmos config const constraint context continue \
    cover covergroup coverpoint cross deassign default defparam design disable dist do edge else \
    end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup \
    endinterface endmodule endpackage endprimitive endprogram endproperty endsequence endspecify \
    endtable endtask enum event eventually expect export extends extern final first_match for \
    force foreach forever fork forkjoin function generate genvar global highz0 highz1 if iff \
    ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input \
    inside instance int integer interconnect interface intersect join join_any join_none large \
    let liblist library local localparam logic longint macromodule matches medium modport module \
    nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or output \
    package packed parameter pmos posedge primitive priority program property protected pull0 \
    pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase \
    randsequence rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos \
    rtran rtranif0 rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared \
    sequence shortint shortreal showcancelled signed small soft solve specify specparam static \
    string strong strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on \
    table tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 \
    tri1 triand trior trireg type typedef union unique unique0 unsigned until until_with untyped \
    use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard wire \
    with within wor xnor xor \
    bool wone wreal mailbox process semaphore std randomize";

/// The words that Verilator 5 warns of in a port of the top module, which it makes a C++ name.
const CPP_WORDS: &str = "NULL abort alignas alignof and and_eq asm atomic_cancel atomic_commit \
    atomic_noexcept auto bit_vector bitand bitor bool break case catch cdecl char char16_t char32_t \
    char8_t class co_await co_return co_yield compl complex concept const const_cast const_iterator \
    const_reference consteval constexpr constinit continue decltype default delete deque do double \
    dynamic_cast else enum explicit export extern false far float for friend goto huge if import \
    inline int interrupt iterator list long map module multimap multiset mutable namespace near new \
    noexcept not not_eq nullptr operator or or_eq override pascal priority_queue private protected \
    public queue reference register reinterpret_cast requires restrict return sc_clock sc_in \
    sc_inout sc_out sc_signal sensitive sensitive_neg sensitive_pos set short signed sizeof stack \
    static static_assert static_cast struct switch synchronized template this thread_local throw \
    transaction_safe transaction_safe_dynamic true try type_info typedef typeid typename uint16_t \
    uint32_t uint8_t union unsigned using vector virtual void volatile wchar_t while xor xor_eq";

pub(super) fn is_cpp_word(word: &str) -> bool {
    static WORDS: LazyLock<FxHashSet<&str>> = LazyLock::new(|| CPP_WORDS.split(' ').collect());
    WORDS.contains(word)
}

pub(super) fn is_reserved(word: &str) -> bool {
    static WORDS: LazyLock<FxHashSet<&str>> = LazyLock::new(|| RESERVED.split(' ').collect());
    WORDS.contains(word)
}

/// Appends `name` with `_` for each character that a plain identifier cannot hold.
pub(super) fn push_plain(out: &mut String, name: &str) {
    let is_plain = |character: char| character.is_ascii_alphanumeric() || character == '_';
    if name.bytes().all(|byte| is_plain(byte.into())) {
        out.push_str(name);
    } else {
        out.extend(name.chars().map(|character| if is_plain(character) { character } else { '_' }));
    }
}

/// `name`, with `_` for what even an escaped identifier cannot hold: white space, anything
/// outside ASCII, and what the tools' preprocessors act on wherever it stands.
pub(super) fn make_spellable(name: &str) -> Cow<'_, str> {
    let is_safe = |character: char| character.is_ascii_graphic() && !matches!(character, '`' | '"');
    if !name.is_empty() && name.bytes().all(|byte| is_safe(byte.into()) && byte != b'/') {
        return name.into();
    }
    let safe: String =
        name.chars().map(|character| if is_safe(character) { character } else { '_' }).collect();
    if safe.is_empty() { "_".into() } else { safe.replace("//", "/_").replace("/*", "/_").into() }
}

/// A name as Verilog spells it: as it is, or as an escaped identifier with its closing space.
pub(super) fn escape(name: &str) -> String {
    let name = make_spellable(name);
    let is_simple = name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$'));
    if is_simple && !is_reserved(&name) { name.into_owned() } else { format!("\\{name} ") }
}

/// The name that an identifier spells, without the backslash and the space of an escaped one.
pub(crate) fn unescape(identifier: &str) -> &str {
    identifier.strip_prefix('\\').unwrap_or(identifier).trim_end()
}

/// Appends text as it must stand between the quotes of a string.
pub(super) fn push_string(out: &mut String, text: &str) {
    for byte in text.bytes() {
        match byte {
            b'"' | b'\\' => out.extend(['\\', byte.into()]),
            b'\n' => out.push_str("\\n"),
            b'\t' => out.push_str("\\t"),
            b' '..=b'~' if byte != b'`' => out.push(byte.into()),
            _ => write!(out, "\\{byte:03o}").unwrap_or_default(),
        }
    }
}

/// Text that stays within one comment of either kind.
pub(super) fn comment(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~') && !matches!(byte, b'`' | b'\\' | b'/'))
    {
        return text.into();
    }
    let printable =
        text.replace(|character: char| character.is_control() || "`\\".contains(character), "?");
    printable.replace("*/", "*?").replace("/*", "/?").into()
}
