// The __builtin_cast_* functions. Each device's casts.toml says which of them it offers.
// Floats round to nearest even, and integers saturate.

char256 cast_i16_to_i8_lin_order(short128 a, short128 b) { return (char256)(short256){a, b}; }

uchar256 cast_u16_to_u8_lin_order(ushort128 a, ushort128 b) { return (uchar256)(ushort256){a, b}; }

short256 cast_i8_to_i16_lin_order(char256 x) { return (short256)x; }

short256 cast_u8_to_i16_lin_order(uchar256 x) { return (short256)x; }

ushort256 cast_u8_to_u16_lin_order(uchar256 x) { return (ushort256)x; }

uint256 cast_u8_to_32bits_lin_order(uchar256 x) { return (uint256)x; }

// A shift multiplies by a power of two, so a negative one goes right.

short128 cast_lin_i32_to_i16_swizzle_order(int128 x, int shift) {
  short128 even = v_convert_int32_to_i16_b(x.v1, shift, 0, SW_RHNE);
  return v_convert_int32_to_i16_b(x.v2, shift, 1, SW_RHNE, even);
}

short128 cast_i32_to_i16_lin_order(int64 a, int64 b, int shift) {
  short128 swizzled = cast_lin_i32_to_i16_swizzle_order((int128){a, b}, shift);
  return (short128)convert_short128_to_int128(swizzled, 0);
}

int128 __bk_scale(int128 x, int shift) {
  return (int128){v_i32_ash_b(x.v1, shift, SW_RHU), v_i32_ash_b(x.v2, shift, SW_RHU)};
}

int128 cast_i16_to_i32_lin_order_no_shift(short128 x) { return (int128)x; }

int128 cast_i16_to_i32_lin_order(short128 x, int shift) { return __bk_scale((int128)x, shift); }

int128 cast_lin_i16_to_i32_swizzle_order(short128 x, int shift) {
  return __bk_scale(convert_short128_to_int128(x, 0), shift);
}

short128 cast_f32_to_i16_lin_order(float64 a, float64 b, float scale) {
  return (short128)((float128){a, b} * scale);
}

ushort128 cast_f32_to_u16_lin_order(float64 a, float64 b, float scale) {
  return (ushort128)((float128){a, b} * scale);
}

ushort128 cast_f32_to_u16_lin_order_without_scale(float64 a, float64 b) {
  return (ushort128)(float128){a, b};
}

ushort128 cast_lin_f32_to_u16_swizzle_order(float64 a, float64 b) {
  return convert_float128_to_ushort128((float128){a, b}, SW_RHNE);
}

uchar256 cast_f32_to_u8_lin_order(float64 a, float64 b, float64 c, float64 d) {
  return (uchar256)(float256){a, b, c, d};
}

float128 cast_u16_to_f32_lin_order(ushort128 x, float scale) { return (float128)x * scale; }

float128 cast_u16_to_f32_lin_order_without_scale(ushort128 x) { return (float128)x; }

// The low half of each word is an f16, on a device that need not have the type.
float64 cast_f16_to_f32(uint64 x) {
  int64 magnitude = reinterpret_cast<int64>(x & 0x7fff);
  int64 moved = magnitude << 13;
  int64 normal = magnitude >= 0x7c00 ? moved | 0x7f800000 : moved + ((127 - 15) << 23);
  int64 subnormal = reinterpret_cast<int64>((float64)magnitude * 0x1p-24f);
  int64 sign = reinterpret_cast<int64>((x & 0x8000) << 16);
  return reinterpret_cast<float64>((magnitude < 0x400 ? subnormal : normal) | sign);
}

#ifdef __gaudi_plus__
uchar256 cast_bf16_to_u8_lin_order(bfloat128 a, bfloat128 b) { return (uchar256)(bfloat256){a, b}; }

// Moves element i to lane 2i and element 64 + i to lane 2i + 1, so that a widening of all lanes
// leaves them in order. No bit changes.
short128 cast_i16_to_32bits(bfloat128 x) {
  uint128 wide = (uint128)reinterpret_cast<ushort128>(x);
  return reinterpret_cast<short128>(wide.v1 | wide.v2 << 16);
}
#endif

#ifdef __greco_plus__
char256 cast_lin_f16_to_i8_swizzle_order(half128 a, half128 b) {
  return convert_half256_to_char256((half256){a, b}, SW_RHNE);
}
#endif
