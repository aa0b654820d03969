// bitkiln parameters: tensor f32 in, tensor f32 out, f32 slope
.text
.globl main
main:
  // leaky_relu.c:3: void main(tensor in, tensor out, float slope) {
  // leaky_relu.c:9: for (int column = first[0] * 64; column < end[0] * 64; column += 64) {
  mov b11111 I2, I0; mov b11111 I3, I1; nop; set_indx I4, b11111, 0x0  // 3, 9
  // leaky_relu.c:5: const int5 end = first + get_index_space_size();
  // leaky_relu.c:7: for (int row = first[1]; row < end[1]; row++) {
  set_indx I6, b11111, 0x0; add.i32 b11111 I5, I2, I3; nop; cache_invalidate lu  // 5, 7
  set_indx I4, b00001, 0x40; mov_irf_dim 0x0 S1, I2; nop; nop  // 9
  nop; mov_irf_dim 0x0 S2, I5; nop; nop  // 9
  nop; mov_irf_dim 0x1 S3, I2; nop; nop  // 7
  nop; mov_irf_dim 0x1 S4, I5; nop; nop  // 7
  nop; mul.i32 S5, S1, 0x40; nop; nop  // 9
  nop; mul.i32 S6, S2, 0x40; nop; nop  // 9
  nop
  nop
  nop; add.i32 S7, S5, -0x40; nop; nop  // 9
  nop; sub.i32 S8, S6, S5; nop; nop  // 9
  nop; cmp_less.i32 SP1, S5, S6; nop; nop  // 9
  nop; cmp_less.i32 SP2, S5, S6; nop; nop  // 9
  nop
  nop; sub.i32 S9, S8, 0x1; nop; nop  // 9
  nop
  nop
  nop
  nop; shr.i32 S10, S9, 0x6; nop; nop  // 9
  nop
  nop
  nop
  nop; sub.i32 S11, S10, 0x3; nop; nop  // 9
  nop; cmp_geq.i32 SP3, S10, 0x3; nop; nop  // 9
  nop
  nop; and.b SP4, SP1, SP3; nop; nop  // 9
  nop; shr.i32 S12, S11, 0x3; nop; nop  // 9
  nop
  nop
  nop
  nop; mul.i32 S13, S12, 0x200; nop; nop  // 9
  nop
  nop
  nop
  nop; add.i32 S14, S13, 0x100; nop; nop  // 9
  nop
  nop
  nop
  nop; add.i32 S15, S5, S14; nop; nop  // 9
  // loop: at most 30 cycles a turn beside its inner loops, bound 13 (load slot), limited by latencies
  loop S3, S4, 1, <, .L2  // 7
  nop
  // leaky_relu.c:8: at[1] = row;
  // leaky_relu.c:9: for (int column = first[0] * 64; column < end[0] * 64; column += 64) {
  set_indx I6, b00010, S32; mov.i32 S16, S5; nop; nop  // 8, 9
  mov b11111 I3, I6; set_indx I6, b00001, S7; nop; nop  // 9
  nop; jmpr .L7, !SP4; nop; nop  // 9
  nop
  mov b11111 I7, I6; mov.i32 S16, S15; nop; nop  // 9
  nop; add.i32 b11111 I2, I4, I7; nop; nop  // 9
  // leaky_relu.c:11: float64 x = v_f32_ld_tnsr_b(at, in);
  ld_tnsr V0, 0x0, I2; add.i32 b11111 I5, I4, I2; nop; nop  // 9, 11
  ld_tnsr V1, 0x0, I5; add.i32 b11111 I8, I4, I5; nop; nop  // 9, 11
  ld_tnsr V2, 0x0, I8; add.i32 b11111 I9, I4, I8; nop; nop  // 9, 11
  ld_tnsr V3, 0x0, I9; nop; nop; nop  // 11
  // leaky_relu.c:12: v_f32_st_tnsr(at, out, x > 0 ? x : x * slope);
  nop; nop; mul.f32 V4, V0, S0; nop  // 12
  nop; nop; cmp_grt.f32 VP1, V0, 0x0; nop  // 12
  nop; nop; mul.f32 V5, V1, S0; nop  // 12
  // pipelined loop: 2 cycles a turn, bound 2 (load slot), limited by the load slot; 8 turns a pass, 5 in flight
  loop 0, S12, 1, <, .L8  // 9
  nop
  // leaky_relu.c:12: v_f32_st_tnsr(at, out, x > 0 ? x : x * slope);
  // leaky_relu.c:9: for (int column = first[0] * 64; column < end[0] * 64; column += 64) {
  mov V4, V0, VP1; add.i32 b11111 I10, I4, I9; cmp_grt.f32 VP1, V1, 0x0; nop  // 9, 12
  // leaky_relu.c:11: float64 x = v_f32_ld_tnsr_b(at, in);
  ld_tnsr V0, 0x0, I10; nop; mul.f32 V4, V2, S0; st_tnsr 0x1, I2, V4  // 11, 12
  mov V5, V1, VP1; add.i32 b11111 I11, I4, I10; cmp_grt.f32 VP1, V2, 0x0; nop  // 9, 12
  ld_tnsr V1, 0x0, I11; nop; mul.f32 V5, V3, S0; st_tnsr 0x1, I5, V5  // 11, 12
  mov V4, V2, VP1; add.i32 b11111 I12, I4, I11; cmp_grt.f32 VP1, V3, 0x0; nop  // 9, 12
  ld_tnsr V2, 0x0, I12; nop; mul.f32 V4, V0, S0; st_tnsr 0x1, I8, V4  // 11, 12
  mov V5, V3, VP1; add.i32 b11111 I7, I4, I12; cmp_grt.f32 VP1, V0, 0x0; nop  // 9, 12
  ld_tnsr V3, 0x0, I7; nop; mul.f32 V5, V1, S0; st_tnsr 0x1, I9, V5  // 11, 12
  mov V4, V0, VP1; add.i32 b11111 I2, I4, I7; cmp_grt.f32 VP1, V1, 0x0; nop  // 9, 12
  ld_tnsr V0, 0x0, I2; nop; mul.f32 V4, V2, S0; st_tnsr 0x1, I10, V4  // 11, 12
  mov V5, V1, VP1; add.i32 b11111 I5, I4, I2; cmp_grt.f32 VP1, V2, 0x0; nop  // 9, 12
  ld_tnsr V1, 0x0, I5; nop; mul.f32 V5, V3, S0; st_tnsr 0x1, I11, V5  // 11, 12
  mov V4, V2, VP1; add.i32 b11111 I8, I4, I5; cmp_grt.f32 VP1, V3, 0x0; nop  // 9, 12
  ld_tnsr V2, 0x0, I8; nop; mul.f32 V4, V0, S0; st_tnsr 0x1, I12, V4  // 11, 12
  mov V5, V3, VP1; add.i32 b11111 I9, I4, I8; cmp_grt.f32 VP1, V0, 0x0; nop  // 9, 12
  ld_tnsr V3, 0x0, I9; nop; mul.f32 V5, V1, S0; st_tnsr 0x1, I7, V5  // 11, 12
.L8:
  // leaky_relu.c:12: v_f32_st_tnsr(at, out, x > 0 ? x : x * slope);
  // leaky_relu.c:9: for (int column = first[0] * 64; column < end[0] * 64; column += 64) {
  mov V4, V0, VP1; mov b11111 I6, I9; cmp_grt.f32 VP1, V1, 0x0; nop  // 9, 12
  nop; nop; mul.f32 V4, V2, S0; st_tnsr 0x1, I2, V4  // 12
  mov V5, V1, VP1; nop; cmp_grt.f32 VP1, V2, 0x0; nop  // 12
  nop; nop; mul.f32 V5, V3, S0; st_tnsr 0x1, I5, V5  // 12
  mov V4, V2, VP1; nop; cmp_grt.f32 VP1, V3, 0x0; nop  // 12
  nop; nop; nop; st_tnsr 0x1, I8, V4  // 12
  mov V5, V3, VP1; nop; nop; nop  // 12
  nop; nop; nop; st_tnsr 0x1, I9, V5  // 12
.L7:
  nop
  // loop for the turns that are left: 10 cycles a turn, bound 2 (load slot), limited by latencies
  // leaky_relu.c:9: for (int column = first[0] * 64; column < end[0] * 64; column += 64) {
  loop S16, S6, 64, <, .L5  // 9
  nop
  // leaky_relu.c:9: for (int column = first[0] * 64; column < end[0] * 64; column += 64) {
  nop; add.i32 b11111 I6, I4, I6; nop; nop  // 9
  // leaky_relu.c:11: float64 x = v_f32_ld_tnsr_b(at, in);
  ld_tnsr V6, 0x0, I6; nop; nop; nop  // 11
  nop
  nop
  nop
  // leaky_relu.c:12: v_f32_st_tnsr(at, out, x > 0 ? x : x * slope);
  nop; nop; mul.f32 V7, V6, S0; nop  // 12
  nop; nop; cmp_grt.f32 VP2, V6, 0x0; nop  // 12
  nop
  mov V7, V6, VP2; nop; nop; nop  // 12
  nop; nop; nop; st_tnsr 0x1, I6, V7  // 12
.L5:
  // leaky_relu.c:9: for (int column = first[0] * 64; column < end[0] * 64; column += 64) {
  mov b11111 I3, I6, SP2; nop; nop; nop  // 9
  // leaky_relu.c:7: for (int row = first[1]; row < end[1]; row++) {
  mov b11111 I6, I3; nop; nop; nop  // 7
  nop
  nop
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
paramsNum: DB 1
numberOfThreads: DB 1
