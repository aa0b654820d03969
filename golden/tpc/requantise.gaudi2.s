.text
.globl main
main:
  // requantise.c:3: void main(tensor in, tensor out, float scale, float offset) {
  mov b11111 I2, I0; mov b11111 I3, I1; nop; cache_invalidate lu  // 3
  // requantise.c:5: const int5 end = first + get_index_space_size();
  // requantise.c:7: for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
  set_indx I5, b11111, 0x0; add.i32 b11111 I4, I2, I3; nop; nop  // 5, 7
  nop; mov_irf_dim 0x0 S2, I2; nop; nop  // 7
  nop; mov_irf_dim 0x0 S3, I4; nop; nop  // 7
  nop
  nop
  nop; mul.i32 S4, S2, 0x100; nop; nop  // 7
  nop; mul.i32 S5, S3, 0x100; nop; nop  // 7
  nop
  nop
  nop
  loop S4, S5, 256, <, .L2  // 7
  nop
  // requantise.c:8: at[0] = column;
  set_indx I5, b00001, S32; nop; nop; nop  // 8
  // requantise.c:9: float256 real = v_i8_ld_tnsr_b(at, in);
  ld_tnsr V8, 0x0, I5; nop; nop; nop  // 9
  nop
  nop
  nop
  nop; nop; convert.i8 all_lanes target_type=fp32 rhne A0, V8; nop  // 9
  nop
  nop
  nop
  // requantise.c:10: v_i8_st_tnsr(at, out, as_char256(real * scale + offset));
  nop; nop; mul.f32 V9, V0, S0; nop  // 10
  nop; nop; mul.f32 V10, V1, S0; nop  // 10
  nop; nop; mul.f32 V11, V2, S0; nop  // 10
  nop; nop; mul.f32 V12, V3, S0; nop  // 10
  nop
  nop
  nop; nop; add.f32 V4, V9, S1; nop  // 10
  nop; nop; add.f32 V5, V10, S1; nop  // 10
  nop; nop; add.f32 V6, V11, S1; nop  // 10
  nop; nop; add.f32 V7, V12, S1; nop  // 10
  nop
  nop
  nop
  nop; nop; convert.f32 all_lanes target_type=int8 rhne V13, A4; nop  // 10
  nop; nop; nop; st_tnsr 0x1, I5, V13  // 10
.L2:
  nop; halt; halt; nop
  nop
  nop
  nop
  nop
  nop
  nop
.tpc_metadata
version: 12
march: 4
paramsNum: 2
numberOfThreads: 1
