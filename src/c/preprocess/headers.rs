//! Predefined macros and the built-in headers. Their text depends on the widths of the types.

use crate::c::rules::Rules;
use crate::c::types::FixedRank;

const STDDEF: &str = "\
typedef __SIZE_TYPE__ size_t;
typedef __PTRDIFF_TYPE__ ptrdiff_t;
#define NULL nullptr
";

pub(super) fn predefined(rules: &Rules) -> String {
    let (int64, _) = int64(rules);
    let mut text = format!(
        "#define __BITKILN__ 1\n#define __STDC__ 1\n#define __CHAR_BIT__ 8\n\
         #define __SIZE_TYPE__ unsigned {int64}\n#define __PTRDIFF_TYPE__ {int64}\n\
         #define __SIZEOF_LONG__ {}\n#define __SIZEOF_LONG_LONG__ {}\n",
        rules.long_width / 8,
        rules.long_long_width / 8
    );
    text += if rules.cplusplus {
        "#define __cplusplus 201703L\n"
    } else {
        "#define __STDC_VERSION__ 202311L\n"
    };
    if rules.opencl {
        text += "#define __OPENCL_VERSION__ 120\n";
    }
    if rules.dsp_c {
        text += "#define __DSP_C__ 1\n";
    }
    text
}

pub(super) fn standard(name: &str, rules: &Rules) -> Option<String> {
    Some(match name {
        "stdint.h" | "cstdint" => stdint(rules),
        "stdfix.h" => stdfix(rules),
        "limits.h" | "climits" => limits(rules),
        "stddef.h" | "cstddef" => STDDEF.into(),
        "stdbool.h" | "cstdbool" => "#define __bool_true_false_are_defined 1\n".into(),
        // `printf` and `alignof` are built in.
        "stdio.h" | "cstdio" => "#include <stddef.h>\n".into(),
        "stdalign.h" => String::new(),
        _ => return None,
    })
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
    let mut text = String::from("#define SIZE_MAX UINT64_MAX\n");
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
    let mut text = String::from("#define fract _Fract\n#define accum _Accum\n#define sat _Sat\n");
    let names = ["SFRACT", "FRACT", "LFRACT", "SACCUM", "ACCUM", "LACCUM"];
    for (rank, name) in FixedRank::ALL.into_iter().zip(names) {
        for (signed, u) in [(true, ""), (false, "u")] {
            let format = rules.fixed_type(rank, signed, false).format;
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
            if !rank.is_fract() {
                text += &format!("#define {name}_IBIT {integer_bits}\n");
            }
        }
    }
    text
}
