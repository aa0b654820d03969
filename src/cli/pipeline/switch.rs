//! Flags that are true or false.

use clap::builder::BoolishValueParser;

/// Lets a flag be `--name`, `--name=true` or `--name=false`.
pub(super) trait Switch {
    fn switch(self) -> Self;
}

impl Switch for clap::Arg {
    fn switch(self) -> Self {
        self.value_name("BOOL")
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true")
            .hide_possible_values(true)
            .value_parser(BoolishValueParser::new())
    }
}
