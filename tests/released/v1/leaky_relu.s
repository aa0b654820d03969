.text
.globl main
main:
  // leaky_relu.c:3: void main(tensor in, tensor out, float slope) {
  mov b11111 I2, I0; mov b11111 I3, I1; nop; cache_invalidate  // 3
  // leaky_relu.c:5: const int5 end = first + get_index_space_size();
  // leaky_relu.c:7: for (int row = first[1]; row < end[1]; row++) {
  set_indx I5, b11111, 0x0; add.i32 b11111 I4, I2, I3; nop; cache_flush  // 5, 7
  nop; mov_irf_dim 0x1 S1, I2; nop; nop  // 7
  nop; mov_irf_dim 0x1 S2, I4; nop; nop  // 7
  // leaky_relu.c:9: for (int column = first[0] * 64; column < end[0] * 64; column += 64) {
  nop; mov_irf_dim 0x0 S3, I2; nop; nop  // 9
  nop; mov_irf_dim 0x0 S4, I4; nop; nop  // 9
  nop
  nop
  nop; mul.i32 S5, S3, 0x40; nop; nop  // 9
  nop; mul.i32 S6, S4, 0x40; nop; nop  // 9
  loop S1, S2, 1, <, .L9  // 7
  nop
  // leaky_relu.c:8: at[1] = row;
  set_indx I5, b00010, S32; nop; nop; nop  // 8
  // leaky_relu.c:9: for (int column = first[0] * 64; column < end[0] * 64; column += 64) {
  loop S5, S6, 64, <, .L12  // 9
  nop
  // leaky_relu.c:10: at[0] = column;
  nop; set_indx I5, b00001, S33; nop; nop  // 10
  // leaky_relu.c:11: float64 x = v_f32_ld_tnsr_b(at, in);
  ld_tnsr V0, 0x0, I5; nop; nop; nop  // 11
  nop
  nop
  nop
  // leaky_relu.c:12: v_f32_st_tnsr(at, out, x > 0 ? x : x * slope);
  nop; nop; mul.f32 V1, V0, S0; nop  // 12
  nop; nop; cmp_grt.f32 VP1, V0, 0x0; nop  // 12
  nop
  mov V1, V0, VP1; nop; nop; nop  // 12
  nop; nop; nop; st_tnsr 0x1, I5, V1  // 12
.L12:
  nop
  nop
  nop
  nop
.L9:
  nop; halt; halt; nop
  nop
  nop
  nop
.tpc_metadata
version: 12
march: 2
paramsNum: 1
numberOfThreads: 1
