// bitkiln parameters: tensor i8 in, tensor i8 out, f32 scale, f32 offset
.text
.globl main
main:
  // requantise.c:3: void main(tensor in, tensor out, float scale, float offset) {
  // requantise.c:7: for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
  mov b11111 I2, I0; mov b11111 I3, I1; nop; set_indx I4, b11111, 0x0  // 3, 7
  // requantise.c:5: const int5 end = first + get_index_space_size();
  mov b11111 I6, I4; add.i32 b11111 I5, I2, I3; nop; cache_invalidate lu  // 5, 7
  set_indx I4, b00001, 0x100; mov_irf_dim 0x0 S2, I2; nop; nop  // 7
  nop; mov_irf_dim 0x0 S3, I5; nop; nop  // 7
  nop
  nop
  nop; mul.i32 S4, S2, 0x100; nop; nop  // 7
  nop; mul.i32 S5, S3, 0x100; nop; nop  // 7
  nop
  nop
  mov.i32 S7, S4; add.i32 S6, S4, -0x100; nop; nop  // 7
  nop; sub.i32 S8, S5, S4; nop; nop  // 7
  nop; cmp_less.i32 SP1, S4, S5; nop; nop  // 7
  nop
  set_indx I6, b00001, S6; nop; nop; nop  // 7
  nop; sub.i32 S9, S8, 0x1; nop; nop  // 7
  nop
  nop
  nop
  nop; shr.i32 S10, S9, 0x8; nop; nop  // 7
  nop
  nop
  nop
  nop; sub.i32 S11, S10, 0x2; nop; nop  // 7
  nop; cmp_geq.i32 SP2, S10, 0x2; nop; nop  // 7
  nop
  nop; and.b SP3, SP1, SP2; nop; nop  // 7
  nop; shr.i32 S12, S11, 0x2; nop; nop  // 7
  nop
  nop
  nop
  nop; mul.i32 S13, S12, 0x400; nop; nop  // 7
  nop
  nop
  nop
  nop; add.i32 S14, S13, 0x300; nop; nop  // 7
  nop
  nop
  nop
  nop; add.i32 S15, S4, S14; nop; nop  // 7
  nop; jmpr .L4, !SP3; nop; nop  // 7
  nop
  nop
  mov b11111 I3, I6; mov.i32 S7, S15; nop; nop  // 7
  nop; add.i32 b11111 I2, I4, I3; nop; nop  // 7
  // requantise.c:9: float256 real = v_i8_ld_tnsr_b(at, in);
  ld_tnsr V12, 0x0, I2; add.i32 b11111 I7, I4, I2; nop; nop  // 7, 9
  nop; add.i32 b11111 I5, I4, I7; nop; nop  // 7
  nop
  nop
  ld_tnsr V12, 0x0, I7; nop; convert.i8 all_lanes target_type=fp32 rhne A0, V12; nop  // 9
  nop
  nop
  nop
  // requantise.c:10: v_i8_st_tnsr(at, out, as_char256(real * scale + offset));
  nop; nop; mul.f32 V16, V0, S0; nop  // 10
  nop; nop; mul.f32 V17, V1, S0; nop  // 10
  nop; nop; mul.f32 V18, V2, S0; nop  // 10
  nop; nop; mul.f32 V19, V3, S0; nop  // 10
  ld_tnsr V12, 0x0, I5; nop; convert.i8 all_lanes target_type=fp32 rhne A0, V12; nop  // 9
  nop
  nop; nop; add.f32 V4, V16, S1; nop  // 10
  nop; nop; add.f32 V5, V17, S1; nop  // 10
  nop; nop; add.f32 V6, V18, S1; nop  // 10
  nop; nop; mul.f32 V16, V0, S0; nop  // 10
  nop; nop; mul.f32 V17, V1, S0; nop  // 10
  nop; nop; mul.f32 V18, V2, S0; nop  // 10
  nop; nop; mul.f32 V20, V3, S0; nop  // 10
  nop; nop; convert.i8 all_lanes target_type=fp32 rhne A0, V12; nop  // 9
  nop; nop; add.f32 V7, V19, S1; nop  // 10
  nop; nop; add.f32 V8, V16, S1; nop  // 10
  nop; nop; add.f32 V9, V17, S1; nop  // 10
  nop; nop; add.f32 V10, V18, S1; nop  // 10
  nop; nop; mul.f32 V16, V0, S0; nop  // 10
  // pipelined loop: 10 cycles a turn, bound 10 (vector slot), limited by the vector slot; 4 turns a pass, 4 in flight
  loop 0, S12, 1, <, .L5  // 7
  nop
  // requantise.c:10: v_i8_st_tnsr(at, out, as_char256(real * scale + offset));
  // requantise.c:7: for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
  nop; add.i32 b11111 I3, I4, I5; mul.f32 V17, V1, S0; nop  // 7, 10
  // requantise.c:9: float256 real = v_i8_ld_tnsr_b(at, in);
  ld_tnsr V12, 0x0, I3; nop; mul.f32 V18, V2, S0; nop  // 9, 10
  nop; nop; mul.f32 V19, V3, S0; nop  // 10
  nop; nop; add.f32 V11, V20, S1; nop  // 10
  nop; nop; convert.f32 all_lanes target_type=int8 rhne V21, A4; nop  // 10
  nop; nop; convert.i8 all_lanes target_type=fp32 rhne A0, V12; st_tnsr 0x1, I2, V21  // 9, 10
  nop; nop; add.f32 V4, V16, S1; nop  // 10
  nop; nop; add.f32 V5, V17, S1; nop  // 10
  nop; nop; add.f32 V6, V18, S1; nop  // 10
  nop; nop; mul.f32 V16, V0, S0; nop  // 10
  nop; add.i32 b11111 I2, I4, I3; mul.f32 V17, V1, S0; nop  // 7, 10
  ld_tnsr V12, 0x0, I2; nop; mul.f32 V18, V2, S0; nop  // 9, 10
  nop; nop; mul.f32 V20, V3, S0; nop  // 10
  nop; nop; add.f32 V7, V19, S1; nop  // 10
  nop; nop; convert.f32 all_lanes target_type=int8 rhne V21, A8; nop  // 10
  nop; nop; convert.i8 all_lanes target_type=fp32 rhne A0, V12; st_tnsr 0x1, I7, V21  // 9, 10
  nop; nop; add.f32 V8, V16, S1; nop  // 10
  nop; nop; add.f32 V9, V17, S1; nop  // 10
  nop; nop; add.f32 V10, V18, S1; nop  // 10
  nop; nop; mul.f32 V16, V0, S0; nop  // 10
  nop; add.i32 b11111 I7, I4, I2; mul.f32 V17, V1, S0; nop  // 7, 10
  ld_tnsr V12, 0x0, I7; nop; mul.f32 V18, V2, S0; nop  // 9, 10
  nop; nop; mul.f32 V19, V3, S0; nop  // 10
  nop; nop; add.f32 V11, V20, S1; nop  // 10
  nop; nop; convert.f32 all_lanes target_type=int8 rhne V21, A4; nop  // 10
  nop; nop; convert.i8 all_lanes target_type=fp32 rhne A0, V12; st_tnsr 0x1, I5, V21  // 9, 10
  nop; nop; add.f32 V4, V16, S1; nop  // 10
  nop; nop; add.f32 V5, V17, S1; nop  // 10
  nop; nop; add.f32 V6, V18, S1; nop  // 10
  nop; nop; mul.f32 V16, V0, S0; nop  // 10
  nop; add.i32 b11111 I5, I4, I7; mul.f32 V17, V1, S0; nop  // 7, 10
  ld_tnsr V12, 0x0, I5; nop; mul.f32 V18, V2, S0; nop  // 9, 10
  nop; nop; mul.f32 V20, V3, S0; nop  // 10
  nop; nop; add.f32 V7, V19, S1; nop  // 10
  nop; nop; convert.f32 all_lanes target_type=int8 rhne V21, A8; nop  // 10
  nop; nop; convert.i8 all_lanes target_type=fp32 rhne A0, V12; st_tnsr 0x1, I3, V21  // 9, 10
  nop; nop; add.f32 V8, V16, S1; nop  // 10
  nop; nop; add.f32 V9, V17, S1; nop  // 10
  nop; nop; add.f32 V10, V18, S1; nop  // 10
  nop; nop; mul.f32 V16, V0, S0; nop  // 10
.L5:
  // requantise.c:10: v_i8_st_tnsr(at, out, as_char256(real * scale + offset));
  // requantise.c:7: for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
  mov b11111 I6, I5; nop; mul.f32 V17, V1, S0; nop  // 7, 10
  nop; nop; mul.f32 V18, V2, S0; nop  // 10
  nop; nop; mul.f32 V19, V3, S0; nop  // 10
  nop; nop; add.f32 V11, V20, S1; nop  // 10
  nop; nop; convert.f32 all_lanes target_type=int8 rhne V21, A4; nop  // 10
  nop; nop; add.f32 V4, V16, S1; st_tnsr 0x1, I2, V21  // 10
  nop; nop; add.f32 V5, V17, S1; nop  // 10
  nop; nop; add.f32 V6, V18, S1; nop  // 10
  nop; nop; add.f32 V7, V19, S1; nop  // 10
  nop; nop; convert.f32 all_lanes target_type=int8 rhne V21, A8; nop  // 10
  nop; nop; nop; st_tnsr 0x1, I7, V21  // 10
  nop
  nop; nop; convert.f32 all_lanes target_type=int8 rhne V21, A4; nop  // 10
  nop; nop; nop; st_tnsr 0x1, I5, V21  // 10
.L4:
  nop
  // loop for the turns that are left: 24 cycles a turn, bound 10 (vector slot), limited by latencies
  // requantise.c:7: for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
  loop S7, S5, 256, <, .L2  // 7
  nop
  // requantise.c:7: for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
  nop; add.i32 b11111 I6, I4, I6; nop; nop  // 7
  // requantise.c:9: float256 real = v_i8_ld_tnsr_b(at, in);
  ld_tnsr V22, 0x0, I6; nop; nop; nop  // 9
  nop
  nop
  nop
  nop; nop; convert.i8 all_lanes target_type=fp32 rhne A12, V22; nop  // 9
  nop
  nop
  nop
  // requantise.c:10: v_i8_st_tnsr(at, out, as_char256(real * scale + offset));
  nop; nop; mul.f32 V23, V12, S0; nop  // 10
  nop; nop; mul.f32 V24, V13, S0; nop  // 10
  nop; nop; mul.f32 V25, V14, S0; nop  // 10
  nop; nop; mul.f32 V26, V15, S0; nop  // 10
  nop
  nop
  nop; nop; add.f32 V0, V23, S1; nop  // 10
  nop; nop; add.f32 V1, V24, S1; nop  // 10
  nop; nop; add.f32 V2, V25, S1; nop  // 10
  nop; nop; add.f32 V3, V26, S1; nop  // 10
  nop
  nop
  nop
  nop; nop; convert.f32 all_lanes target_type=int8 rhne V20, A0; nop  // 10
  nop; nop; nop; st_tnsr 0x1, I6, V20  // 10
.L2:
  nop; halt; halt; nop
  nop
  nop
  nop
  nop
  nop
  nop
.tpc_metadata
version: DD 12
march: DW 4
paramsNum: DB 2
numberOfThreads: DB 1
