// Reductions, which leave their result in every lane. Each step combines every element with the
// one a power of two bytes away, so all lanes add in the same order. Integer sums wrap.

#ifdef __bk_has_all_intrinsics

// Byte i of the result is byte i ^ distance. A group has 32 bytes, and a dual group 64.
uchar256 __bk_exchange(uchar256 x, int distance) {
  if (distance < 32) return v_u8_shuffle_b(x, (read_lane_id_1b_b() ^ distance) & 0x3f | 0x80, 0, x);
  if (distance == 32) return v_u8_mov_group_b(x, -1, 0x3f, x);
  const int apart = distance / 64;
#ifdef __gaudi_plus__
  return v_u8_mov_dual_group_all_b(x, -1, apart, 1 ^ apart, 2 ^ apart, 3 ^ apart, MkWrA(3, 3, 3, 3), x);
#else
  uchar256 moved = x;
  for (int to = 0; to < 4; to++) moved = v_u8_mov_dual_group_b(x, -1, to ^ apart, to, MkWr(1, 1), moved);
  return moved;
#endif
}

#define REDUCE(name, other_name, T, combine, bytes)                                            \
  T name(T x) {                                                                                \
    for (int step = 0; step < 8; step++)                                                       \
      if (1 << step >= bytes)                                                                  \
        x = combine(x, reinterpret_cast<T>(__bk_exchange(reinterpret_cast<uchar256>(x), 1 << step))); \
    return x;                                                                                  \
  }                                                                                            \
  T other_name(T x) { return name(x); }

// A narrow float is summed as f32, and rounded once.
#define REDUCE_WIDE(name, other_name, T, widen, narrow)        \
  T name(T x) {                                                \
    float128 wide = widen(x, 0);                               \
    float64 sum = v_f32_reduce_add(wide.v1 + wide.v2);         \
    return narrow((float128){sum, sum}, SW_RHNE);              \
  }                                                            \
  T other_name(T x) { return name(x); }

REDUCE(v_f32_reduce_add, v_f32_reduce_nolut_add, float64, v_f32_add_b, 4)
REDUCE(v_f32_reduce_max, v_f32_reduce_nolut_max, float64, v_f32_max_b, 4)
REDUCE(v_f32_reduce_min, v_f32_reduce_nolut_min, float64, v_f32_min_b, 4)
REDUCE(v_i32_reduce_add, v_i32_reduce_nolut_add, int64, v_i32_add_b, 4)
REDUCE(v_i32_reduce_max, v_i32_reduce_nolut_max, int64, v_i32_max_b, 4)
REDUCE(v_i32_reduce_min, v_i32_reduce_nolut_min, int64, v_i32_min_b, 4)
REDUCE(v_u32_reduce_add, v_u32_reduce_nolut_add, uint64, v_u32_add_b, 4)
REDUCE(v_u32_reduce_max, v_u32_reduce_nolut_max, uint64, v_u32_max_b, 4)
REDUCE(v_u32_reduce_min, v_u32_reduce_nolut_min, uint64, v_u32_min_b, 4)
REDUCE(v_i16_reduce_add, v_i16_reduce_nolut_add, short128, v_i16_add_b, 2)
REDUCE(v_i16_reduce_max, v_i16_reduce_nolut_max, short128, v_i16_max_b, 2)
REDUCE(v_i16_reduce_min, v_i16_reduce_nolut_min, short128, v_i16_min_b, 2)
REDUCE(v_u16_reduce_add, v_u16_reduce_nolut_add, ushort128, v_u16_add_b, 2)
REDUCE(v_u16_reduce_max, v_u16_reduce_nolut_max, ushort128, v_u16_max_b, 2)
REDUCE(v_u16_reduce_min, v_u16_reduce_nolut_min, ushort128, v_u16_min_b, 2)
REDUCE(v_i8_reduce_add, v_i8_reduce_nolut_add, char256, v_i8_add_b, 1)
REDUCE(v_i8_reduce_max, v_i8_reduce_nolut_max, char256, v_i8_max_b, 1)
REDUCE(v_i8_reduce_min, v_i8_reduce_nolut_min, char256, v_i8_min_b, 1)
REDUCE(v_u8_reduce_add, v_u8_reduce_nolut_add, uchar256, v_u8_add_b, 1)
REDUCE(v_u8_reduce_max, v_u8_reduce_nolut_max, uchar256, v_u8_max_b, 1)
REDUCE(v_u8_reduce_min, v_u8_reduce_nolut_min, uchar256, v_u8_min_b, 1)

#ifdef __gaudi_plus__
REDUCE(v_bf16_reduce_max, v_bf16_reduce_nolut_max, bfloat128, v_bf16_max_b, 2)
REDUCE(v_bf16_reduce_min, v_bf16_reduce_nolut_min, bfloat128, v_bf16_min_b, 2)
REDUCE_WIDE(v_bf16_reduce_add, v_bf16_reduce_nolut_add, bfloat128, convert_bfloat128_to_float128, convert_float128_to_bfloat128)
#endif

#if defined(__gaudib__) || defined(__greco_plus__)
REDUCE(v_f16_reduce_max, v_f16_reduce_nolut_max, half128, v_f16_max_b, 2)
REDUCE(v_f16_reduce_min, v_f16_reduce_nolut_min, half128, v_f16_min_b, 2)
REDUCE_WIDE(v_f16_reduce_add, v_f16_reduce_nolut_add, half128, convert_half128_to_float128, convert_float128_to_half128)
#endif

#endif
