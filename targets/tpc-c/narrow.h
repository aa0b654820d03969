// Narrowing of integers, each scaled by its own power of two. `options` has the rounding mode, and
// SW_LINEAR if the shifts and the result are in the order of the source.

#define MODE(options) ((options) & ~SW_LINEAR)
#define LOW_BYTES(x) reinterpret_cast<char256>(x)

#define NARROW_PAIR(name, To, From, step, widen)                                       \
  To name(From x, To shift, const int options) {                                       \
    From by = widen(shift, options & SW_LINEAR);                                       \
    To even = step(x.v1, LOW_BYTES(by.v1), 0, MODE(options), 0);                       \
    To swizzled = step(x.v2, LOW_BYTES(by.v2), 1, MODE(options), even);                \
    return options & SW_LINEAR ? (To)widen(swizzled, 0) : swizzled;                    \
  }

#define NARROW_QUAD(name, To, From, Shifts, step, widen, widen_shifts)                 \
  To name(From x, Shifts shift, const int options) {                                   \
    From by = widen_shifts(shift, options & SW_LINEAR);                                \
    To swizzled = step(x.v1, LOW_BYTES(by.v1), 0, MODE(options), 0);                   \
    swizzled = step(x.v2, LOW_BYTES(by.v2), 1, MODE(options), swizzled);               \
    swizzled = step(x.v3, LOW_BYTES(by.v3), 2, MODE(options), swizzled);               \
    swizzled = step(x.v4, LOW_BYTES(by.v4), 3, MODE(options), swizzled);               \
    return options & SW_LINEAR ? (To)widen(swizzled, 0) : swizzled;                    \
  }

NARROW_PAIR(int_convert_int128_to_short128, short128, int128, v_convert_int32_to_i16_b,
            convert_short128_to_int128)
NARROW_PAIR(uint_convert_uint128_to_ushort128, ushort128, uint128, v_convert_uint32_to_u16_b,
            convert_ushort128_to_uint128)
NARROW_PAIR(uint_convert_ushort256_to_uchar256, uchar256, ushort256, v_convert_uint16_to_u8_b,
            convert_uchar256_to_ushort256)
NARROW_QUAD(int_convert_int256_to_char256, char256, int256, char256, v_convert_int32_to_i8_b,
            convert_char256_to_int256, convert_char256_to_int256)
NARROW_QUAD(uint_convert_uint256_to_uchar256, uchar256, uint256, uchar256, v_convert_uint32_to_u8_b,
            convert_uchar256_to_uint256, convert_uchar256_to_uint256)
// Despite its name, the vendor's header declares this with 32-bit values and 16-bit shifts.
NARROW_QUAD(int_convert_short256_to_char256, char256, int256, short256, v_convert_int32_to_i8_b,
            convert_char256_to_int256, convert_short256_to_int256)
