//! Every flag of XLS's code generator and scheduler, and what becomes of it.

use Treatment::{Accept, Dialect, ReadFiles, Refuse, Rename, RenameUnlessDefault, Switch, Warn};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Treatment {
    /// Its value goes to our flag of this name.
    Rename(&'static str),
    /// The same, but XLS's default is left out, since our flag would ask for more.
    RenameUnlessDefault(&'static str),
    /// Any value but the default sets this switch of ours.
    Switch(&'static str),
    /// It chooses between SystemVerilog and Verilog.
    Dialect,
    /// It names files of more flags.
    ReadFiles,
    /// No value changes what the module does.
    Accept,
    /// The same, but the user would miss something. With the reason.
    Warn(&'static str),
    /// Only the default is taken. With what to do instead.
    Refuse(&'static str),
}

pub(super) struct Flag {
    pub(super) name: &'static str,
    /// XLS's default; empty where it has none, or where it does not matter.
    pub(super) default: &'static str,
    pub(super) treatment: Treatment,
}

impl Flag {
    /// Whether it is true or false, and so takes a value only after `=`.
    pub(super) fn is_switch(&self) -> bool {
        matches!(self.default, "true" | "false")
    }
}

pub(super) fn find(name: &str) -> Option<&'static Flag> {
    FLAGS.iter().find(|flag| flag.name == name)
}

const fn flag(name: &'static str, default: &'static str, treatment: Treatment) -> Flag {
    Flag { name, default, treatment }
}

const NO_ENVIRONMENT: &str = "give the flags on the command line, or in a --flagfile";
const NO_PROTO: &str = "give the options as flags, or in a --flagfile";
const ONE_THROUGHPUT: &str = "give one bound for all state with --worst_case_throughput";
const NO_PORT_DELAY: &str = "register the ports, or leave time with --clock_margin_percent";
const CHECKS_TEMPLATE: &str = "assertions and traces are laid out by checks.tera (see --templates)";
const PLAIN_OPERATORS: &str = "gates and products are written as plain operators";
const USE_REPORT: &str = "--report FILE.json gives the ports, the latency and the stages";
const USE_IR: &str = "`bitkiln ir` prints the netlist";
const NO_SUCH_FILE: &str = "there is no such file to write, so leave the flag out";

const FLAGS: &[Flag] = &[
    // Abseil's own.
    flag("flagfile", "", ReadFiles),
    flag("undefok", "", Accept),
    flag("fromenv", "", Refuse(NO_ENVIRONMENT)),
    flag("tryfromenv", "", Refuse(NO_ENVIRONMENT)),
    flag("alsologtostderr", "false", Accept),
    flag("logtostderr", "false", Accept),
    // The module and its interface.
    flag("top", "", Rename("top")),
    flag("generator", "pipeline", Rename("generator")),
    flag("module_name", "", Rename("module-name")),
    flag("output_verilog_path", "", Rename("output")),
    flag("use_system_verilog", "true", Dialect),
    flag("output_port_name", "out", RenameUnlessDefault("output-name")),
    flag("input_valid_signal", "", Rename("input-valid")),
    flag("output_valid_signal", "", Rename("output-valid")),
    flag("manual_load_enable_signal", "", Refuse("use --valid, or --ready to stall the pipeline")),
    flag("reset", "", Rename("reset")),
    flag("reset_active_low", "false", Rename("reset-active-low")),
    flag("reset_asynchronous", "false", Rename("reset-asynchronous")),
    flag("reset_data_path", "true", Rename("reset-data-path")),
    flag("flop_inputs", "true", Rename("flop-inputs")),
    flag("flop_outputs", "true", Rename("flop-outputs")),
    flag("flop_inputs_kind", "flop", RenameUnlessDefault("flop-inputs-kind")),
    flag("flop_outputs_kind", "flop", RenameUnlessDefault("flop-outputs-kind")),
    // Procs.
    flag("flop_single_value_channels", "true", Rename("flop-single-values")),
    flag("add_idle_output", "false", Rename("idle-output")),
    flag("streaming_channel_data_suffix", "", Rename("data-suffix")),
    flag("streaming_channel_valid_suffix", "_vld", Rename("valid-suffix")),
    flag("streaming_channel_ready_suffix", "_rdy", Rename("ready-suffix")),
    flag("ram_configurations", "", Rename("ram")),
    flag("fifo_module", "", Rename("fifo-module")),
    flag("nodata_fifo_module", "", Rename("nodata-fifo-module")),
    flag("materialize_internal_fifos", "false", Accept),
    flag("multi_proc", "true", Accept),
    flag("gate_recvs", "true", Accept),
    flag("merge_on_mutual_exclusion", "true", Accept),
    flag("preserve_ports", "true", Accept),
    // What the schedule must meet. Where these two are given, XLS's defaults apply.
    flag("pipeline_stages", "0", Rename("pipeline_stages")),
    flag("clock_period_ps", "0", Rename("clock_period_ps")),
    flag("delay_model", "", Rename("delay-model")),
    flag("clock_margin_percent", "0", Rename("clock-margin-percent")),
    flag("period_relaxation_percent", "0", RenameUnlessDefault("period-relaxation-percent")),
    flag("recover_after_minimizing_clock", "false", RenameUnlessDefault("relax-unmet-period")),
    flag("worst_case_throughput", "", Rename("worst-case-throughput")),
    flag("minimize_worst_case_throughput", "false", RenameUnlessDefault("best-throughput")),
    flag("io_constraints", "", Rename("io-constraints")),
    flag(
        "receives_first_sends_last",
        "false",
        Refuse("place receives and sends with --io_constraints"),
    ),
    flag("default_arc_worst_case_throughput", "", Refuse(ONE_THROUGHPUT)),
    flag("arc_worst_case_throughput", "", Refuse(ONE_THROUGHPUT)),
    flag("additional_input_delay_ps", "0", Refuse(NO_PORT_DELAY)),
    flag("additional_output_delay_ps", "0", Refuse(NO_PORT_DELAY)),
    flag("additional_channel_delay_ps", "", Refuse(NO_PORT_DELAY)),
    flag("use_fdo", "false", Warn("the schedule comes from --delay_model alone")),
    flag(
        "dynamic_throughput_objective_weight",
        "",
        Warn("only the worst case of throughput is bounded"),
    ),
    // How XLS searches, which does not change what the module must do.
    flag("opt_level", "", Accept),
    flag("scheduling_strategy", "", Accept),
    flag("find_bounds_strategy", "", Accept),
    flag("minimize_clock_on_failure", "true", Accept),
    flag("explain_infeasibility", "true", Accept),
    flag("infeasible_per_state_backedge_slack_pool", "", Accept),
    flag("ffi_fallback_delay_ps", "", Accept),
    flag("solver_kind", "", Accept),
    flag("solver_type", "", Accept),
    flag("solve_parameters_proto", "", Accept),
    flag("sdc_solution_tolerance", "", Accept),
    flag("mutual_exclusion_z3_rlimit", "", Accept),
    flag("default_next_value_z3_rlimit", "", Accept),
    flag("fdo_iteration_number", "", Accept),
    flag("fdo_delay_driven_path_number", "", Accept),
    flag("fdo_fanout_driven_path_number", "", Accept),
    flag("fdo_refinement_stochastic_ratio", "", Accept),
    flag("fdo_path_evaluate_strategy", "", Accept),
    flag("fdo_synthesizer_name", "", Accept),
    flag("fdo_yosys_path", "", Accept),
    flag("fdo_sta_path", "", Accept),
    flag("fdo_synthesis_libraries", "", Accept),
    flag("fdo_default_driver_cell", "", Accept),
    flag("fdo_default_load", "", Accept),
    flag("codegen_version", "", Accept),
    flag("register_merge_strategy", "", Accept),
    // The text.
    flag("separate_lines", "false", Accept),
    flag("max_inline_depth", "", Accept),
    flag("array_index_bounds_checking", "true", Accept),
    flag("add_invariant_assertions", "true", Accept),
    flag("emit_sv_types", "true", Accept),
    flag("reference_residual_data_path", "", Accept),
    flag("source_annotation_strategy", "none", Switch("--source-comments")),
    flag("ir_interface_proto", "", Warn("ports are flat vectors")),
    flag("randomize_order_seed", "", Warn("the text has one order")),
    flag("max_trace_verbosity", "0", Warn("traces of every verbosity are emitted")),
    flag("assert_format", "", Warn(CHECKS_TEMPLATE)),
    flag("assertion_macro_names", "ASSERT_ON", Warn(CHECKS_TEMPLATE)),
    flag("simulation_macro_name", "SIMULATION", Warn(CHECKS_TEMPLATE)),
    flag("gate_format", "", Warn(PLAIN_OPERATORS)),
    flag("smulp_format", "", Warn(PLAIN_OPERATORS)),
    flag("umulp_format", "", Warn(PLAIN_OPERATORS)),
    // Other files.
    flag("codegen_options_proto", "", Refuse(NO_PROTO)),
    flag("scheduling_options_proto", "", Refuse(NO_PROTO)),
    flag("output_signature_path", "", Refuse(USE_REPORT)),
    flag("output_schedule_path", "", Refuse(USE_REPORT)),
    flag("block_metrics_path", "", Refuse(USE_REPORT)),
    flag("output_schedule_ir_path", "", Refuse(USE_IR)),
    flag("output_block_ir_path", "", Refuse(USE_IR)),
    flag("ir_dump_path", "", Refuse(USE_IR)),
    flag("output_verilog_line_map_path", "", Refuse("use --source-comments")),
    flag("output_scheduling_pass_metrics_path", "", Refuse("use --timings")),
    flag("output_codegen_pass_metrics_path", "", Refuse("use --timings")),
    flag("output_residual_data_path", "", Refuse(NO_SUCH_FILE)),
    flag("codegen_options_used_textproto_file", "", Refuse(NO_SUCH_FILE)),
    flag("scheduling_options_used_textproto_file", "", Refuse(NO_SUCH_FILE)),
];
