// What `/` and `%` call. The TPC has no divider for floats, and only a step of one for integers.

#define INFINITY_BITS 0x7f800000
#define NAN_BITS 0x7fc00000

// The significands are divided, so that the reciprocal is never out of range. A subnormal
// operand counts as zero.
#define DIVIDE(name, F, I, fma)                                                         \
  F name(F a, F b) {                                                                    \
    I bits_a = reinterpret_cast<I>(a), bits_b = reinterpret_cast<I>(b);                 \
    I field_a = bits_a & INFINITY_BITS, field_b = bits_b & INFINITY_BITS;               \
    F n = reinterpret_cast<F>(bits_a & 0x7fffff | 0x3f800000);                          \
    F d = reinterpret_cast<F>(bits_b & 0x7fffff | 0x3f800000);                          \
    F r = reinterpret_cast<F>(0x7ef311c7 - reinterpret_cast<I>(d));                     \
    for (int step = 0; step < 3; step++) r = fma(fma(d, r, 1.0f, SW_NEG), r, r);        \
    F q = n * r;                                                                        \
    q = fma(fma(d, q, n, SW_NEG), r, q);                                                \
    I power = (field_a - field_b) >> 23, half = power >> 1;                             \
    q = q * reinterpret_cast<F>((half + 127) << 23);                                    \
    I size = reinterpret_cast<I>(q * reinterpret_cast<F>((power - half + 127) << 23));  \
    size = (field_a == 0) | (field_b == INFINITY_BITS) ? 0 : size;                      \
    size = (field_b == 0) | (field_a == INFINITY_BITS) ? INFINITY_BITS : size;          \
    size = (field_a == field_b) & ((field_a == 0) | (field_a == INFINITY_BITS))         \
               ? NAN_BITS : size;                                                       \
    size = (a != a) | (b != b) ? NAN_BITS : size;                                       \
    return reinterpret_cast<F>(size | (bits_a ^ bits_b) & (int)0x80000000);             \
  }

DIVIDE(__bk_divide_float, float, int, s_f32_mac)
DIVIDE(v_div_f32, float64, int64, v_f32_mac_b)

// One correction of x * rc, where rc is the reciprocal of y.
float s_div_fast_f32(float x, float y, float rc) {
  float q = x * rc;
  return s_f32_mac(s_f32_mac(y, q, x, SW_NEG), rc, q);
}

unsigned __bk_divide_unsigned(unsigned a, unsigned b) {
  unsigned quotient = 0;
  for (int bit = 31; bit >= 0; bit--) {
    bool fits = (a >> bit) >= b;
    a = fits ? a - (b << bit) : a;
    quotient = fits ? quotient | 1u << bit : quotient;
  }
  return quotient;
}

int __bk_divide_int(int a, int b) {
  unsigned size = __bk_divide_unsigned(a < 0 ? 0u - a : a, b < 0 ? 0u - b : b);
  return (a ^ b) < 0 ? 0u - size : size;
}
