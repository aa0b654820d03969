// bitkiln parameters: tensor i8 in, tensor i8 out, f32 scale, f32 offset
.text
.globl main
main:
  // requantise.c:3: void main(tensor in, tensor out, float scale, float offset) {
  // requantise.c:7: for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
  mov b11111 I2, I0; mov b11111 I3, I1; nop; set_indx I4, b11111, 0x0  // 3, 7
  // requantise.c:5: const int5 end = first + get_index_space_size();
  mov b11111 I6, I4; add.i32 b11111 I5, I2, I3; nop; cache_invalidate  // 5, 7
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
  nop; sub.i32 S11, S10, 0x1; nop; nop  // 7
  nop; cmp_geq.i32 SP2, S10, 0x1; nop; nop  // 7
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
  nop; add.i32 S14, S13, 0x200; nop; nop  // 7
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
  ld_tnsr V0, 0x0, I2; add.i32 b11111 I7, I4, I2; nop; nop  // 7, 9
  nop
  nop
  nop
  nop; nop; shr.u32 V1, V0, 0x8; nop  // 9
  nop; nop; shr.u32 V2, V0, 0x10; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V3, V0; nop  // 9
  ld_tnsr V0, 0x0, I7; nop; shr.u32 V4, V0, 0x18; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V5, V1; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V6, V2; nop  // 9
  // requantise.c:10: v_i8_st_tnsr(at, out, as_char256(real * scale + offset));
  nop; nop; mul.f32 V7, V3, S0; nop  // 10
  nop; nop; convert.i8 target_type=fp32 rhne V8, V4; nop  // 9
  nop; nop; mul.f32 V9, V5, S0; nop  // 10
  nop; nop; mul.f32 V10, V6, S0; nop  // 10
  nop; nop; shr.u32 V1, V0, 0x8; nop  // 9
  nop; nop; shr.u32 V2, V0, 0x10; nop  // 9
  nop; nop; shr.u32 V4, V0, 0x18; nop  // 9
  nop; nop; mul.f32 V11, V8, S0; nop  // 10
  nop; nop; add.f32 V12, V7, S1; nop  // 10
  nop; nop; add.f32 V13, V9, S1; nop  // 10
  nop; nop; add.f32 V14, V10, S1; nop  // 10
  nop; nop; convert.i8 target_type=fp32 rhne V3, V0; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V5, V1; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V6, V2; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V8, V4; nop  // 9
  nop; nop; add.f32 V15, V11, S1; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V16, V12; nop  // 10
  nop; nop; mul.f32 V7, V3, S0; nop  // 10
  nop; nop; mul.f32 V9, V5, S0; nop  // 10
  nop; nop; mul.f32 V10, V6, S0; nop  // 10
  nop; nop; mul.f32 V11, V8, S0; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V17, V13; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V18, V14; nop  // 10
  nop; nop; convert_int32 lane_sel=0 rhne to_8 V19, V16, 0x0; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V20, V15; nop  // 10
  nop; nop; convert_int32 lane_sel=1 rhne to_8 V19, V17, 0x0; nop  // 10
  nop; nop; add.f32 V12, V7, S1; nop  // 10
  nop; nop; add.f32 V13, V9, S1; nop  // 10
  nop; nop; add.f32 V14, V10, S1; nop  // 10
  nop; nop; add.f32 V15, V11, S1; nop  // 10
  nop; nop; convert_int32 lane_sel=2 rhne to_8 V19, V18, 0x0; nop  // 10
  // pipelined loop: 23 cycles a turn, bound 23 (vector slot), limited by the vector slot; 4 turns a pass, 3 in flight
  loop 0, S12, 1, <, .L5  // 7
  nop
  // requantise.c:10: v_i8_st_tnsr(at, out, as_char256(real * scale + offset));
  // requantise.c:7: for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
  nop; add.i32 b11111 I5, I4, I7; convert_int32 lane_sel=3 rhne to_8 V19, V20, 0x0; nop  // 7, 10
  // requantise.c:9: float256 real = v_i8_ld_tnsr_b(at, in);
  ld_tnsr V0, 0x0, I5; nop; convert.f32 target_type=int32 rhne V16, V12; st_tnsr 0x1, I2, V19  // 9, 10
  nop; nop; convert.f32 target_type=int32 rhne V17, V13; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V18, V14; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V20, V15; nop  // 10
  nop; nop; shr.u32 V1, V0, 0x8; nop  // 9
  nop; nop; shr.u32 V2, V0, 0x10; nop  // 9
  nop; nop; shr.u32 V4, V0, 0x18; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V3, V0; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V5, V1; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V6, V2; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V8, V4; nop  // 9
  nop; nop; mul.f32 V7, V3, S0; nop  // 10
  nop; nop; mul.f32 V9, V5, S0; nop  // 10
  nop; nop; mul.f32 V10, V6, S0; nop  // 10
  nop; nop; mul.f32 V11, V8, S0; nop  // 10
  nop; nop; convert_int32 lane_sel=0 rhne to_8 V19, V16, 0x0; nop  // 10
  nop; nop; convert_int32 lane_sel=1 rhne to_8 V19, V17, 0x0; nop  // 10
  nop; nop; add.f32 V12, V7, S1; nop  // 10
  nop; nop; add.f32 V13, V9, S1; nop  // 10
  nop; nop; add.f32 V14, V10, S1; nop  // 10
  nop; nop; add.f32 V15, V11, S1; nop  // 10
  nop; nop; convert_int32 lane_sel=2 rhne to_8 V19, V18, 0x0; nop  // 10
  nop; add.i32 b11111 I3, I4, I5; convert_int32 lane_sel=3 rhne to_8 V19, V20, 0x0; nop  // 7, 10
  ld_tnsr V0, 0x0, I3; nop; convert.f32 target_type=int32 rhne V16, V12; st_tnsr 0x1, I7, V19  // 9, 10
  nop; nop; convert.f32 target_type=int32 rhne V17, V13; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V18, V14; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V20, V15; nop  // 10
  nop; nop; shr.u32 V1, V0, 0x8; nop  // 9
  nop; nop; shr.u32 V2, V0, 0x10; nop  // 9
  nop; nop; shr.u32 V4, V0, 0x18; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V3, V0; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V5, V1; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V6, V2; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V8, V4; nop  // 9
  nop; nop; mul.f32 V7, V3, S0; nop  // 10
  nop; nop; mul.f32 V9, V5, S0; nop  // 10
  nop; nop; mul.f32 V10, V6, S0; nop  // 10
  nop; nop; mul.f32 V11, V8, S0; nop  // 10
  nop; nop; convert_int32 lane_sel=0 rhne to_8 V19, V16, 0x0; nop  // 10
  nop; nop; convert_int32 lane_sel=1 rhne to_8 V19, V17, 0x0; nop  // 10
  nop; nop; add.f32 V12, V7, S1; nop  // 10
  nop; nop; add.f32 V13, V9, S1; nop  // 10
  nop; nop; add.f32 V14, V10, S1; nop  // 10
  nop; nop; add.f32 V15, V11, S1; nop  // 10
  nop; nop; convert_int32 lane_sel=2 rhne to_8 V19, V18, 0x0; nop  // 10
  nop; add.i32 b11111 I2, I4, I3; convert_int32 lane_sel=3 rhne to_8 V19, V20, 0x0; nop  // 7, 10
  ld_tnsr V0, 0x0, I2; nop; convert.f32 target_type=int32 rhne V16, V12; st_tnsr 0x1, I5, V19  // 9, 10
  nop; nop; convert.f32 target_type=int32 rhne V17, V13; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V18, V14; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V20, V15; nop  // 10
  nop; nop; shr.u32 V1, V0, 0x8; nop  // 9
  nop; nop; shr.u32 V2, V0, 0x10; nop  // 9
  nop; nop; shr.u32 V4, V0, 0x18; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V3, V0; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V5, V1; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V6, V2; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V8, V4; nop  // 9
  nop; nop; mul.f32 V7, V3, S0; nop  // 10
  nop; nop; mul.f32 V9, V5, S0; nop  // 10
  nop; nop; mul.f32 V10, V6, S0; nop  // 10
  nop; nop; mul.f32 V11, V8, S0; nop  // 10
  nop; nop; convert_int32 lane_sel=0 rhne to_8 V19, V16, 0x0; nop  // 10
  nop; nop; convert_int32 lane_sel=1 rhne to_8 V19, V17, 0x0; nop  // 10
  nop; nop; add.f32 V12, V7, S1; nop  // 10
  nop; nop; add.f32 V13, V9, S1; nop  // 10
  nop; nop; add.f32 V14, V10, S1; nop  // 10
  nop; nop; add.f32 V15, V11, S1; nop  // 10
  nop; nop; convert_int32 lane_sel=2 rhne to_8 V19, V18, 0x0; nop  // 10
  nop; add.i32 b11111 I7, I4, I2; convert_int32 lane_sel=3 rhne to_8 V19, V20, 0x0; nop  // 7, 10
  ld_tnsr V0, 0x0, I7; nop; convert.f32 target_type=int32 rhne V16, V12; st_tnsr 0x1, I3, V19  // 9, 10
  nop; nop; convert.f32 target_type=int32 rhne V17, V13; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V18, V14; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V20, V15; nop  // 10
  nop; nop; shr.u32 V1, V0, 0x8; nop  // 9
  nop; nop; shr.u32 V2, V0, 0x10; nop  // 9
  nop; nop; shr.u32 V4, V0, 0x18; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V3, V0; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V5, V1; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V6, V2; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V8, V4; nop  // 9
  nop; nop; mul.f32 V7, V3, S0; nop  // 10
  nop; nop; mul.f32 V9, V5, S0; nop  // 10
  nop; nop; mul.f32 V10, V6, S0; nop  // 10
  nop; nop; mul.f32 V11, V8, S0; nop  // 10
  nop; nop; convert_int32 lane_sel=0 rhne to_8 V19, V16, 0x0; nop  // 10
  nop; nop; convert_int32 lane_sel=1 rhne to_8 V19, V17, 0x0; nop  // 10
  nop; nop; add.f32 V12, V7, S1; nop  // 10
  nop; nop; add.f32 V13, V9, S1; nop  // 10
  nop; nop; add.f32 V14, V10, S1; nop  // 10
  nop; nop; add.f32 V15, V11, S1; nop  // 10
  nop; nop; convert_int32 lane_sel=2 rhne to_8 V19, V18, 0x0; nop  // 10
.L5:
  nop
  // requantise.c:10: v_i8_st_tnsr(at, out, as_char256(real * scale + offset));
  // requantise.c:7: for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
  mov b11111 I6, I7; nop; convert.f32 target_type=int32 rhne V16, V12; nop  // 7, 10
  nop; nop; convert.f32 target_type=int32 rhne V17, V13; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V18, V14; nop  // 10
  nop; nop; convert_int32 lane_sel=3 rhne to_8 V19, V20, 0x0; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V20, V15; st_tnsr 0x1, I2, V19  // 10
  nop; nop; convert_int32 lane_sel=0 rhne to_8 V19, V16, 0x0; nop  // 10
  nop; nop; convert_int32 lane_sel=1 rhne to_8 V19, V17, 0x0; nop  // 10
  nop; nop; convert_int32 lane_sel=2 rhne to_8 V19, V18, 0x0; nop  // 10
  nop; nop; convert_int32 lane_sel=3 rhne to_8 V19, V20, 0x0; nop  // 10
  nop; nop; nop; st_tnsr 0x1, I7, V19  // 10
.L4:
  nop
  // loop for the turns that are left: 33 cycles a turn, bound 23 (vector slot), limited by latencies
  // requantise.c:7: for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
  loop S7, S5, 256, <, .L2  // 7
  nop
  // requantise.c:7: for (int column = first[0] * 256; column < end[0] * 256; column += 256) {
  nop; add.i32 b11111 I6, I4, I6; nop; nop  // 7
  // requantise.c:9: float256 real = v_i8_ld_tnsr_b(at, in);
  ld_tnsr V0, 0x0, I6; nop; nop; nop  // 9
  nop
  nop
  nop
  nop; nop; shr.u32 V1, V0, 0x8; nop  // 9
  nop; nop; shr.u32 V2, V0, 0x10; nop  // 9
  nop; nop; shr.u32 V3, V0, 0x18; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V4, V0; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V5, V1; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V6, V2; nop  // 9
  nop; nop; convert.i8 target_type=fp32 rhne V7, V3; nop  // 9
  // requantise.c:10: v_i8_st_tnsr(at, out, as_char256(real * scale + offset));
  nop; nop; mul.f32 V8, V4, S0; nop  // 10
  nop; nop; mul.f32 V9, V5, S0; nop  // 10
  nop; nop; mul.f32 V10, V6, S0; nop  // 10
  nop; nop; mul.f32 V11, V7, S0; nop  // 10
  nop
  nop
  nop; nop; add.f32 V12, V8, S1; nop  // 10
  nop; nop; add.f32 V13, V9, S1; nop  // 10
  nop; nop; add.f32 V14, V10, S1; nop  // 10
  nop; nop; add.f32 V15, V11, S1; nop  // 10
  nop
  nop
  nop; nop; convert.f32 target_type=int32 rhne V16, V12; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V17, V13; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V18, V14; nop  // 10
  nop; nop; convert.f32 target_type=int32 rhne V20, V15; nop  // 10
  nop; nop; convert_int32 lane_sel=0 rhne to_8 V19, V16, 0x0; nop  // 10
  nop; nop; convert_int32 lane_sel=1 rhne to_8 V19, V17, 0x0; nop  // 10
  nop; nop; convert_int32 lane_sel=2 rhne to_8 V19, V18, 0x0; nop  // 10
  nop; nop; convert_int32 lane_sel=3 rhne to_8 V19, V20, 0x0; nop  // 10
  nop; nop; nop; st_tnsr 0x1, I6, V19  // 10
.L2:
  nop; halt; halt; nop
  nop
  nop
  nop
.tpc_metadata
version: DD 12
march: DW 1
paramsNum: DB 2
numberOfThreads: DB 1
