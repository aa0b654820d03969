//! Predefined macros and the built-in headers. Most are files of `src/c/include`; the text that
//! depends on the widths of the types is made here.

use include_dir::{Dir, include_dir};

use crate::c::rules::Rules;
use crate::c::types::{FixedRank, Type};

static HEADERS: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/c/include");

/// Each header with the others that it stands for.
const ALIASES: [(&str, &str); 11] = [
    ("ap_int.h", "ap_fixed.h ap_common.h"),
    ("ac_int.h", "ac_fixed.h"),
    ("ac_float.h", "ac_std_float.h ac_complex.h"),
    ("xls_int.h", "xls_fixed.h /xls_builtin.h"),
    ("math.h", "hls_math.h"),
    ("iostream", "ostream istream iomanip ios iosfwd fstream sstream string"),
    ("utility", "functional"),
    ("algorithm", "numeric"),
    ("string.h", "memory.h strings.h"),
    ("stdlib.h", "malloc.h"),
    // Nothing in these can be hardware, but test benches include them.
    (
        "stddef.h",
        "stdalign.h stdarg.h stdnoreturn.h errno.h fenv.h locale.h setjmp.h signal.h time.h wchar.h unistd.h \
         fcntl.h getopt.h sys/stat.h sys/time.h chrono deque exception initializer_list iterator list map memory new queue \
         random set stdexcept tuple typeinfo unordered_map vector bitset thread",
    ),
];

pub(super) fn predefined(rules: &Rules) -> String {
    let (int64, _) = int64(rules);
    let mut text = format!(
        "#define __SIZE_TYPE__ unsigned {int64}\n#define __PTRDIFF_TYPE__ {int64}\n\
         #define __SIZEOF_LONG__ {}\n#define __SIZEOF_LONG_LONG__ {}\n",
        rules.long_width / 8,
        rules.long_long_width / 8
    );
    let switches = [
        (rules.cplusplus, "__cplusplus 201703L"),
        (rules.opencl, "__OPENCL_VERSION__ 120"),
        (rules.has_opencl_keywords, "__OPENCL_C_VERSION__ 120"),
        (rules.dsp_c, "__DSP_C__ 1"),
    ];
    text.extend(
        switches
            .into_iter()
            .filter(|(is_on, _)| *is_on)
            .map(|(_, definition)| format!("#define {definition}\n")),
    );
    text + include_str!("../include/predefined.h")
}

/// Whether the built-in header is read even if a file of that name is found, which is then a
/// vendor's own model of the HLS types.
pub(super) fn replaces_vendors(name: &str, rules: &Rules) -> bool {
    let (family, kind) = name.split_once('_').unwrap_or_default();
    rules.cplusplus && matches!(family, "ap" | "ac" | "xls") && matches!(kind, "int.h" | "fixed.h")
}

/// What to do about a header that is not found.
pub(super) fn advice_for(name: &str, rules: &Rules) -> &'static str {
    let streaming = "ap_axi_sdata.h hls_burst_maxi.h hls_fft.h hls_fir.h hls_np_channel.h hls_streamofblocks.h hls_task.h";
    if streaming.split_whitespace().any(|header| header == name) {
        "it is for streams or memories, which need a state machine; here a design is unrolled, and takes one item a call"
    } else if !rules.cplusplus && (name.starts_with("ap_") || name.starts_with("ac_")) {
        "the HLS types need a .cpp file"
    } else {
        "-I DIR adds a folder to search"
    }
}

/// The name under which a built-in header is read, if there is one.
pub(super) fn canonical_name(name: &str, rules: &Rules) -> Option<String> {
    let find = |name: &str| {
        let alias =
            ALIASES.iter().find(|(_, others)| others.split_whitespace().any(|other| other == name));
        let name = alias.map_or(name, |(header, _)| header);
        let is_made = matches!(name, "stdint.h" | "limits.h" | "stdfix.h");
        let is_for_cpp = !name.ends_with(".h")
            || ["ap_", "ac_", "hls_", "xls_"].iter().any(|prefix| name.starts_with(prefix));
        ((is_made || HEADERS.get_file(name).is_some()) && (rules.cplusplus || !is_for_cpp))
            .then(|| name.to_owned())
    };
    // `<cmath>` is `<math.h>`.
    find(name).or_else(|| find(&format!("{}.h", name.strip_prefix('c')?)))
}

/// The text of a header, by its canonical name.
pub(super) fn text_of(name: &str, rules: &Rules) -> String {
    let file = HEADERS.get_file(name).and_then(|file| file.contents_utf8()).unwrap_or_default();
    match name {
        "stdint.h" => stdint(rules),
        "limits.h" => limits(rules),
        "stdfix.h" => file.to_owned() + &stdfix(rules),
        _ => file.to_owned(),
    }
}

/// The standard type of 64 bits, and the suffix of its literals.
fn int64(rules: &Rules) -> (&'static str, &'static str) {
    if rules.long_width == 64 { ("long", "L") } else { ("long long", "LL") }
}

/// `NAME_MIN`, `NAME_MAX` and `UNAME_MAX` of the integer types of a width.
fn integer_limits(name: &str, width: u32, suffix: &str) -> String {
    let unsigned_max = u128::MAX >> (128 - width);
    let (max, u) = (unsigned_max >> 1, if width < 32 { "" } else { "U" });
    format!(
        "#define {name}_MIN (-{max}{suffix} - 1)\n#define {name}_MAX {max}{suffix}\n\
         #define U{name}_MAX {unsigned_max}{u}{suffix}\n"
    )
}

fn stdint(rules: &Rules) -> String {
    let (long, long_suffix) = int64(rules);
    let mut text =
        String::from("#define SIZE_MAX UINT64_MAX\n#ifdef __cplusplus\nnamespace std {}\n#endif\n");
    let mut family = |name: &str, base: &str, width: u32, suffix: &str| {
        text += &format!("typedef signed {base} {name}_t;\ntypedef unsigned {base} u{name}_t;\n");
        let name = name.to_ascii_uppercase();
        text += &integer_limits(&name, width, suffix);
        if !name.contains('_') && name != "INTPTR" {
            let paste = |suffix: &str| {
                if suffix.is_empty() { String::new() } else { format!(" ## {suffix}") }
            };
            let unsigned = if width < 32 { String::new() } else { format!("U{suffix}") };
            text += &format!(
                "#define {name}_C(n) n{}\n#define U{name}_C(n) n{}\n",
                paste(suffix),
                paste(&unsigned)
            );
        }
    };
    for (base, width, suffix) in
        [("char", 8, ""), ("short", 16, ""), ("int", 32, ""), (long, 64, long_suffix)]
    {
        for kind in ["int", "int_least", "int_fast"] {
            family(&format!("{kind}{width}"), base, width, suffix);
        }
    }
    family("intmax", long, 64, long_suffix);
    family("intptr", long, 64, long_suffix);
    text
}

fn limits(rules: &Rules) -> String {
    let mut text = String::from(
        "#define CHAR_BIT 8\n#define SCHAR_MIN CHAR_MIN\n#define SCHAR_MAX CHAR_MAX\n",
    );
    let types = [
        ("CHAR", 8, ""),
        ("SHRT", 16, ""),
        ("INT", 32, ""),
        ("LONG", rules.long_width, "L"),
        ("LLONG", rules.long_long_width, "LL"),
    ];
    text.extend(types.map(|(name, width, suffix)| integer_limits(name, width, suffix)));
    text
}

fn stdfix(rules: &Rules) -> String {
    let mut text = String::new();
    let names = ["SFRACT", "FRACT", "LFRACT", "SACCUM", "ACCUM", "LACCUM"];
    for (rank, name) in FixedRank::ALL.into_iter().zip(names) {
        for (signed, u) in [(true, ""), (false, "u")] {
            let ty = rules.fixed_type(rank, signed, false);
            let format = ty.format;
            let (name, suffix) = (u.to_ascii_uppercase() + name, format!("{u}{}", rank.suffix()));
            let (scale, integer_bits) = (format.scale(), format.magnitude_width() - format.scale());
            // The least value has no literal, as its magnitude does not fit.
            let half = format!("0x1p{}{suffix}", i64::from(integer_bits) - 1);
            let least = if signed { format!("(-{half} - {half})") } else { format!("0.0{suffix}") };
            text += &format!(
                "#define {name}_FBIT {scale}\n#define {name}_MIN {least}\n\
                 #define {name}_MAX {:#x}p-{scale}{suffix}\n#define {name}_EPSILON 0x1p-{scale}{suffix}\n",
                format.greatest()
            );
            let width = format.width();
            let holder = match width {
                ..=8 => "char",
                9..=16 => "short",
                17..=32 => "int",
                33..=64 => int64(rules).0,
                _ => &format!("_BitInt({width})"),
            };
            let sign = if signed { "signed" } else { "unsigned" };
            text += &format!(
                "__FIXED_FUNCTIONS({suffix}, {}, {sign}, {holder}, {width}, {scale})\n",
                Type::Fixed(ty)
            );
            if signed {
                text += &format!("__FIXED_ABS({suffix}, {})\n", Type::Fixed(ty));
            }
            if !rank.is_fract() {
                text += &format!("#define {name}_IBIT {integer_bits}\n");
            }
        }
    }
    text
}
