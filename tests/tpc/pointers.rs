//! Pointers into global and local memory, and to variables.

use crate::DEVICES;
use crate::common::{Scratch, bitkiln};
use crate::kernel::{PRELUDE, Tensor, refusal, run};
use crate::numbers::{F32, I32};

#[test]
fn a_global_pointer_is_carried_swapped_and_chosen() {
    let source = "void main(tensor a, tensor b, tensor out, int n) {
        __global int *p = gen_addr(AT(0), a), *q = gen_addr(AT(1), b), *last;
        for (int i = 0; i < n; i++) {
            __global int *chosen = gen_addr(AT(i), b, 0, p, i == 2);
            *(__global int *)gen_addr(AT(i), out) = *chosen;
            last = p;
            p = q;
            q = i & 1 ? (__global int *)gen_addr(AT(i), a) : last;
        }
        s_i32_st_g(gen_addr(AT(n), out), s_i32_ld_g(last));
    }";
    for device in DEVICES {
        let tensors = vec![
            Tensor::of(I32, &[10.0, 11.0, 12.0, 13.0]),
            Tensor::of(I32, &[20.0, 21.0, 22.0]),
            Tensor::zeros(I32, 5),
        ];
        assert_eq!(
            run(device, source, tensors, &["--arg=4"])[2].values(),
            [10.0, 21.0, 22.0, 11.0, 11.0],
            "{device}"
        );
    }
}

#[test]
fn an_integer_is_an_address_in_local_memory() {
    let source = "void main(tensor a, int address, int n) {
        __local float64 *p = (__local float64 *)address;
        for (int i = 0; i < n; i++) *p++ = (float)i;
        v_f32_st_tnsr(AT(0), a, v_f32_ld_l_v_b(address + 512) + (float)((int)p - address));
    }";
    let results = run("gaudi", source, vec![Tensor::zeros(F32, 1)], &["--arg=0x300", "--arg=20"]);
    assert_eq!(results[0].values(), [2.0 + 20.0 * 256.0]);
}

#[test]
fn a_loop_sees_what_its_callees_write_and_keeps_its_constants() {
    let source = "struct State { int tensor; float64 sum; int5 at; int turns; };
    static int calls;
    void add(struct State *state) { state->sum += v_f32_ld_tnsr_b(state->at, state->tensor); state->at[0] = ++state->turns; }
    void count(void) { calls++; }
    void main(tensor a, int n) {
        struct State state = {a};
        for (int i = 0; i < n; i++) { add(&state); count(); }
        v_f32_st_tnsr(AT(0), state.tensor, state.sum + (float)calls);
    }";
    let results = run("gaudi2", source, vec![Tensor::of(F32, &[1.0, 2.0, 4.0])], &["--arg=2"]);
    assert_eq!(results[0].values(), [5.0, 8.0, 6.0]);
    let moving =
        "void main(int n) { int x, y, *p = &x; for (int i = 0; i < n; i++) { *p = i; p = &y; } }";
    assert!(refusal("gaudi2", moving).contains("changes a pointer"));
}

#[test]
fn a_read_past_a_tensor_warns_only_if_its_value_is_used() {
    let scratch = Scratch::new();
    let source = "void main(tensor a, int n) {
        int next = 5;
        for (int i = 0; i < n; i++) {
            s_i32_st_g(gen_addr(AT(0), a), next);
            next = s_i32_ld_g(gen_addr(AT(i + 1), a));
        }
    }";
    let file = scratch.write("k.c", format!("{PRELUDE}{source}"));
    let tensor = format!("0={}", scratch.write("a.npy", Tensor::zeros(I32, 3).to_npy()));
    for (turns, warns) in [("3", false), ("4", true)] {
        let outcome = bitkiln([
            "tpc", "run", &file, "--device", "gaudi", "--tensor", &tensor, "--arg", turns,
        ]);
        assert_eq!(outcome.stderr.contains("outside a tensor"), warns, "{}", outcome.stderr);
        outcome.success();
    }
}
