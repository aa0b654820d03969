// Special functions on ordinary arithmetic. scripts/fit_special_functions.py gives the
// coefficients, and docs/tpc-c.md the domain and the measured error of each function.

#define FMA(a, b, c) v_f32_mac_b(a, b, c)
#define FMS(a, b, c) v_f32_mac_b(a, b, c, SW_NEG)
#define BITS(x) reinterpret_cast<int64>(x)
#define FLOAT(x) reinterpret_cast<float64>(x)
#define ABS(x) v_f32_abs_b(x)
#define SIGN(x) (BITS(x) & (int)0x80000000)
#define INF reinterpret_cast<float>(0x7f800000)
#define NAN reinterpret_cast<float>(0x7fc00000)

// Each constant is a sum of floats.
#define HALF_PI_1 0x1.921fb6p+0f
#define HALF_PI_2 -0x1.777a5cp-25f
#define HALF_PI_3 -0x1.ee59dap-50f
#define LN2_SHORT 0.693359375f
#define LN2_REST -0.00021219444f

// For a divisor far from overflow and underflow.
float64 __bk_reciprocal(float64 x) {
  float64 r = FLOAT(0x7ef311c7 - BITS(ABS(x)) | SIGN(x));
  for (int step = 0; step < 3; step++) r = FMA(FMS(x, r, 1.0f), r, r);
  return r;
}

float64 __bk_quotient(float64 a, float64 b) {
  float64 r = __bk_reciprocal(b), q = a * r;
  return FMA(FMS(b, q, a), r, q);
}

float64 __bk_rsqrt(float64 x) {
  float64 r = FLOAT(0x5f375a86 - (BITS(x) >> 1));
  for (int step = 0; step < 3; step++) r = FMA(FMS(x * r, r, 1.0f), 0.5f * r, r);
  return r;
}

float64 __bk_sqrt(float64 x) {
  float64 r = __bk_rsqrt(x), root = x * r;
  return FMA(FMS(root, root, x), 0.5f * r, root);
}

float64 v_reciprocal_f32(float64 x) { return 1.0f / x; }

float64 v_sqrt_f32(float64 x) {
  // A small x is scaled up, or the residual of its root would be flushed to zero.
  bool64 is_small = x < 0x1p-64f;
  float64 root = __bk_sqrt(is_small ? x * 0x1p64f : x);
  root = is_small ? root * 0x1p-32f : root;
  return x < 0.0f ? NAN : (x == 0.0f) | (x == INF) ? x : root;
}

float64 v_rsqrt_f32(float64 x) {
  float64 r = x == 0.0f ? FLOAT(SIGN(x) | 0x7f800000) : __bk_rsqrt(x);
  return x < 0.0f ? NAN : x == INF ? 0.0f : r;
}

// Circular functions

// The sine and the cosine of what is left of x after whole quarter turns.
float64_pair_t __bk_quarter_turns(float64 x, int64 *quarters) {
  float64 k = v_f32_nearbyint_b(x * 0.636619772f, SW_RHNE);
  *quarters = (int64)k;
  float64 r = FMS(k, HALF_PI_3, FMS(k, HALF_PI_2, FMS(k, HALF_PI_1, x))), s = r * r;
  float64 odd = FMA(FMA(FMA(2.72499256e-06f, s, -0.00019840087f), s, 0.00833333191f), s, -0.166666672f);
  float64 even = FMA(FMA(2.45479423e-05f, s, -0.00138883025f), s, 0.0416666642f);
  return (float64_pair_t){FMA(odd, r * s, r), FMA(FMA(even, s, -0.5f), s, 1.0f)};
}

float64 __bk_sine(float64 x, int phase) {
  int64 quarters;
  float64_pair_t both = __bk_quarter_turns(x, &quarters);
  quarters += phase;
  return FLOAT(BITS((quarters & 1) == 0 ? both.v1 : both.v2) ^ (quarters & 2) << 30);
}

float64 v_sin_f32(float64 x) { return x == 0.0f ? x : __bk_sine(x, 0); }

float64 v_cos_f32(float64 x) { return __bk_sine(x, 1); }

float64 v_tan_cephes_f32(float64 x) {
  int64 quarters;
  float64_pair_t both = __bk_quarter_turns(x, &quarters);
  bool64 is_even = (quarters & 1) == 0;
  return x == 0.0f ? x : __bk_quotient(is_even ? both.v1 : -both.v2, is_even ? both.v2 : both.v1);
}

// Beyond 1/2, acos(x) = 2 asin(sqrt((1 - x) / 2)).
float64 v_acos_cephes_f32(float64 x) {
  bool64 is_far = ABS(x) > 0.5f;
  float64 s = is_far ? FMS(ABS(x), 0.5f, 0.5f) : x * x, r = is_far ? __bk_sqrt(s) : x;
  float64 p = FMA(FMA(0.0380850248f, s, 0.0265545417f), s, 0.0450013801f);
  float64 arcsine = FMA(FMA(FMA(p, s, 0.0749885514f), s, 0.166666731f), r * s, r);
  float64 turned = HALF_PI_1 - (arcsine - HALF_PI_2);
  float64 angle = is_far ? 2.0f * (x < 0.0f ? turned : arcsine) : turned;
  return ABS(x) <= 1.0f ? angle : NAN;
}

// Exponentials and logarithms

// e^(high + low) = (1 + the result) * 2^power.
float64 __bk_exp_parts(float64 high, float64 low, int64 *power) {
  float64 k = v_f32_nearbyint_b(high * 1.44269504f, SW_RHNE);
  *power = (int64)k;
  float64 r = FMS(k, LN2_SHORT, high) + FMS(k, LN2_REST, low);
  float64 p = FMA(FMA(FMA(0.000198919704f, r, 0.00139345322f), r, 0.00833331048f), r, 0.0416664556f);
  return FMA(FMA(FMA(p, r, 0.166666672f), r, 0.5f), r * r, r);
}

float64 __bk_exp(float64 high, float64 low) {
  int64 power;
  float64 near_one = 1.0f + __bk_exp_parts(high, low, &power);
  // Two factors, since 2^power alone may be out of range.
  int64 half = power >> 1;
  float64 result = near_one * FLOAT((half + 127) << 23) * FLOAT((power - half + 127) << 23);
  return high > 89.0f ? INF : high < -104.0f ? 0.0f : result;
}

float64 v_exp_f32(float64 x) { return __bk_exp(x, 0.0f); }

float64 v_sigmoid_f32(float64 x) {
  float64 small = v_exp_f32(-ABS(x));
  return __bk_quotient(x < 0.0f ? small : 1.0f, 1.0f + small);
}

// tanh(x) = t / (t + 2), where t = e^(2x) - 1.
float64 v_tanh_fast_f32(float64 x) {
  int64 power;
  float64 fraction = __bk_exp_parts(2.0f * (ABS(x) > 10.0f ? 10.0f : ABS(x)), 0.0f, &power);
  float64 scale = FLOAT((power + 127) << 23), t = FMA(fraction, scale, scale - 1.0f);
  return FLOAT(BITS(__bk_quotient(t, t + 2.0f)) | SIGN(x));
}

float64 v_tanh_f32(float64 x) { return v_tanh_fast_f32(x); }

// The logarithm of a positive x as a sum of two floats: e ln 2 + 2 atanh((m - 1) / (m + 1)).
float64_pair_t __bk_log(float64 x) {
  bool64 is_subnormal = x < 0x1p-126f;
  int64 bits = BITS(is_subnormal ? x * 0x1p24f : x), power = (bits - 0x3f3504f3) >> 23;
  float64 f = FLOAT(bits - (power << 23)) - 1.0f, e = (float64)(is_subnormal ? power - 24 : power);
  float64 r = __bk_reciprocal(f + 2.0f), s = f * r, s_low = FMS(s, f, FMS(s, 2.0f, f)) * r, z = s * s;
  float64 p = FMA(FMA(FMA(0.116652347f, z, 0.142754108f), z, 0.200000614f), z, 0.333333343f);
  float64 whole = e * LN2_SHORT, high = FMA(s, 2.0f, whole);
  float64 tail = FMA(p, s * z, FMA(s_low, z, s_low));
  float64 low = FMA(tail, 2.0f, FMA(e, LN2_REST, FMA(s, 2.0f, whole - high)));
  float64 sum = high + low;
  return (float64_pair_t){sum, (high - sum) + low};
}

float64 v_log_f32(float64 x) {
  float64 finite = x > 0.0f ? __bk_log(x).v1 : NAN;
  return x == 0.0f ? -INF : x == INF ? x : finite;
}

float64 v_pow_f32(float64 x, float64 y) {
  float64_pair_t log = __bk_log(ABS(x));
  float64 log_high = x == 0.0f ? -INF : ABS(x) == INF ? INF : log.v1, high = y * log_high;
  float64 size = __bk_exp(high, FMA(y, log.v2, FMA(y, log_high, -high)));
  size = ABS(x) == 1.0f ? 1.0f : size;
  bool64 is_whole = v_f32_nearbyint_b(y, SW_RZ) == y;
  bool64 is_odd = is_whole & (v_f32_nearbyint_b(0.5f * y, SW_RZ) != 0.5f * y);
  float64 result = is_odd ? FLOAT(BITS(size) | SIGN(x)) : size;
  result = (x < 0.0f) & (x > -INF) & ~is_whole | (x != x) ? NAN : result;
  return (y == 0.0f) | (x == 1.0f) ? 1.0f : result;
}

float64 v_asinh_f32(float64 x) {
  float64 size = ABS(x), s = size * size;
  float64 p = FMA(FMA(FMA(0.009936505f, s, -0.0205267929f), s, 0.0301561784f), s, -0.0446300209f);
  float64 near = FMA(FMA(FMA(p, s, 0.0749997273f), s, -0.166666672f), size * s, size);
  // Past 4096 the root equals the size, whose square could overflow.
  bool64 is_huge = size > 4096.0f;
  float64 root = __bk_sqrt(FMA(size, size, 1.0f)), sum = is_huge ? size : root + size;
  float64_pair_t log = __bk_log(sum);
  float64 lost = (size - (sum - root)) * __bk_reciprocal(sum);
  float64 far = log.v1 + (is_huge ? 0.693147182f : log.v2 + lost);
  return size < INF ? FLOAT(BITS(size <= 0.5f ? near : far) | SIGN(x)) : x;
}

float64 v_exp_cephes_f32(float64 x) { return v_exp_f32(x); }

float64 exp_f32(float64 x) { return v_exp_f32(x); }

float64 log_f32(float64 x) { return v_log_f32(x); }

// Quantised functions. An input stands for itself times 2^exponent; a result has all but its sign
// bit after the point.

#define REAL(wide, x, exponent) ((wide)(x) * reinterpret_cast<float>(((exponent) + 127) << 23))
#define Q15(function, x) (short128)((float128){function(x.v1), function(x.v2)} * 32768.0f)
#define EXP_OF_NEGATIVE(x) v_exp_f32(-ABS(x))

short128 v_recip_i16(short128 x, short exponent) {
  float128 real = REAL(float128, x, exponent);
  return Q15(v_reciprocal_f32, real);
}

// The last three parameters describe the vendor's tables, and are not needed.
short128 v_tanh_i16(short128 x, short interval_shift, short mask, char first, char second) {
  float128 real = REAL(float128, x, -3 - interval_shift);
  return Q15(v_tanh_fast_f32, real);
}

short128 v_sigmoid_i16(short128 x, short interval_shift, short mask, char first, char second) {
  float128 real = REAL(float128, x, -3 - interval_shift);
  return Q15(v_sigmoid_f32, real);
}

short128 v_exp_i16(short128 x, short exponent) {
  float128 real = REAL(float128, x, exponent);
  return Q15(EXP_OF_NEGATIVE, real);
}

char256 v_exp_i8(char256 x, char exponent) {
  float256 real = REAL(float256, x, exponent);
  float256 result = {EXP_OF_NEGATIVE(real.v1), EXP_OF_NEGATIVE(real.v2),
                     EXP_OF_NEGATIVE(real.v3), EXP_OF_NEGATIVE(real.v4)};
  return (char256)(result * 128.0f);
}
