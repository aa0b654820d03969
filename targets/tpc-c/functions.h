// More special functions, built on those of math.h. docs/tpc-c.md has the error of each.

// e^x - 1, without the loss of digits near zero.
float64 v_expm1_f32(float64 x) {
  int64 power;
  float64 fraction = __bk_exp_parts(x < -20.0f ? -20.0f : x > 89.0f ? 89.0f : x, 0.0f, &power);
  // Half of the scale, since the whole may be out of range.
  float64 half = FLOAT((power + 126) << 23);
  return x == 0.0f ? x : ABS(x) < 0x1p-30f ? x : 2.0f * FMA(fraction, half, half - 0.5f);
}

float64 v_pow2_f32(float64 x) {
  float64 high = x * 0.693147182f;
  return __bk_exp(high, FMA(x, -1.90465421e-09f, FMA(x, 0.693147182f, -high)));
}

float64 v_log2_f32(float64 x) {
  float64_pair_t log = __bk_log(x);
  float64 finite = FMA(log.v1, 1.44269502f, FMA(log.v1, 1.92596303e-08f, log.v2 * 1.44269502f));
  return x == 0.0f ? -INF : x == INF ? x : x > 0.0f ? finite : NAN;
}

// ln(1 + x) for a finite x that is not negative.
float64 __bk_log1p(float64 x) {
  float64 sum = 1.0f + x;
  float64_pair_t log = __bk_log(sum);
  return log.v1 + FMA(x - (sum - 1.0f), __bk_reciprocal(sum), log.v2);
}

// The angle of the point (run, rise) in the first quadrant. It is turned by 0, 1 or 2 eighths of a
// circle to within a sixteenth of zero, where nine terms of the Taylor series are enough.
float64 __bk_angle(float64 rise, float64 run) {
  bool64 is_steep = rise > 2.41421356f * run, is_flat = rise <= 0.414213562f * run;
  float64 t = __bk_quotient(is_flat ? rise : is_steep ? -run : rise - run,
                            is_flat ? run : is_steep ? rise : rise + run);
  float64 s = t * t, p = FMA(FMA(FMA(1.0f / 17, s, -1.0f / 15), s, 1.0f / 13), s, -1.0f / 11);
  p = FMA(FMA(FMA(FMA(p, s, 1.0f / 9), s, -1.0f / 7), s, 1.0f / 5), s, -1.0f / 3);
  float64 quarters = is_flat ? 0.0f : is_steep ? 1.0f : 0.5f;
  return FMA(quarters, HALF_PI_1, FMA(p * s, t, quarters * HALF_PI_2) + t);
}

float64 v_atan_cephes_f32(float64 x) {
  return FLOAT(BITS(__bk_angle(ABS(x) > 1e30f ? 1e30f : ABS(x), 1.0f)) | SIGN(x));
}

float64 v_asin_cephes_f32(float64 x) {
  return FLOAT(BITS(__bk_angle(ABS(x), v_sqrt_f32(FMS(x, x, 1.0f)))) | SIGN(x));
}

// e^x / 2, which stays finite a little longer than e^x.
float64 __bk_half_exp(float64 x) {
  float64 root = v_exp_f32(0.5f * x);
  return 0.5f * root * root;
}

float64 v_sinh_cephes_f32(float64 x) {
  float64 t = v_expm1_f32(ABS(x)), near = 0.5f * (t + __bk_quotient(t, t + 1.0f));
  float64 size = ABS(x) > 80.0f ? __bk_half_exp(ABS(x)) : near;
  return ABS(x) < 0x1p-30f ? x : FLOAT(BITS(size) | SIGN(x));
}

float64 v_cosh_cephes_f32(float64 x) {
  float64 e = v_exp_f32(ABS(x));
  return ABS(x) > 80.0f ? __bk_half_exp(ABS(x)) : 0.5f * (e + __bk_reciprocal(e));
}

// Past 4096 the root equals x, whose square could overflow.
float64 v_acosh_f32(float64 x) {
  float64 t = x - 1.0f, near = __bk_log1p(t + v_sqrt_f32(FMA(t, t, 2.0f * t)));
  return x > 4096.0f ? v_log_f32(x) + 0.693147182f : x >= 1.0f ? near : NAN;
}

float64 v_atanh_f32(float64 x) {
  float64 size = ABS(x), inside = 0.5f * __bk_log1p(__bk_quotient(2.0f * size, 1.0f - size));
  float64 result = size < 1.0f ? inside : size == 1.0f ? INF : NAN;
  return size < 0x1p-30f ? x : FLOAT(BITS(result) | SIGN(x));
}

// As C's fmod, and exact while the quotient is under 2^24.
float64 v_mod_f32(float64 x, float64 y) {
  float64 size = ABS(x), unit = ABS(y), whole = v_f32_nearbyint_b(size / unit, SW_RZ);
  float64 rest = FMS(whole, unit, size);
  rest = rest < 0.0f ? FMS(whole - 1.0f, unit, size) : rest;
  return size < unit ? x : FLOAT(BITS(rest) | SIGN(x));
}

float64 v_tanh_fast_abs_in_f32(float64 x, float64 size) { return v_tanh_fast_f32(x); }

// The vendor's fast forms leave out special values. Here they are the full functions.

#define SAME(fast, full) float64 fast(float64 x) { return full(x); }
SAME(v_sin_fast_f32, v_sin_f32)
SAME(v_cos_fast_f32, v_cos_f32)
SAME(v_exp_fast_f32, v_exp_f32)
SAME(v_exp_cephes_fast_f32, v_exp_cephes_f32)
SAME(v_pow2_fast_f32, v_pow2_f32)
SAME(v_log_fast_f32, v_log_f32)
SAME(v_log2_fast_f32, v_log2_f32)
SAME(v_sqrt_fast_f32, v_sqrt_f32)
SAME(v_rsqrt_fast_f32, v_rsqrt_f32)
SAME(v_reciprocal_fast_f32, v_reciprocal_f32)

float64 v_div_fast_f32(float64 x, float64 y) { return x / y; }

float64 v_pow_fast_f32(float64 x, float64 y) { return v_pow_f32(x, y); }
