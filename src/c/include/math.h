#include <stdlib.h>
#define M_E 2.7182818284590452354
#define M_LOG2E 1.4426950408889634074
#define M_LOG10E 0.43429448190325182765
#define M_LN2 0.69314718055994530942
#define M_LN10 2.30258509299404568402
#define M_PI 3.14159265358979323846
#define M_PI_2 1.57079632679489661923
#define M_PI_4 0.78539816339744830962
#define M_1_PI 0.31830988618379067154
#define M_2_PI 0.63661977236758134308
#define M_SQRT2 1.41421356237309504880
#define M_SQRT1_2 0.70710678118654752440
#define INFINITY __builtin_inff()
#define HUGE_VAL __builtin_inf()
#define HUGE_VALF __builtin_inff()
#define NAN __builtin_nanf("")

/* In C++ each has a form for `float`, and a template that takes other numbers as `double`. */
#ifdef __cplusplus
#define __MORE_1(f) constexpr float f(float x) { return __builtin_##f##f(x); } \
  template <class T> constexpr double f(T x) { return __builtin_##f(x); }
#define __MORE_2(f) constexpr float f(float x, float y) { return __builtin_##f##f(x, y); } \
  template <class T, class U> constexpr double f(T x, U y) { return __builtin_##f(x, y); }
#else
#define __MORE_1(f)
#define __MORE_2(f)
#endif
#define __MATH_1(name) constexpr double name(double x) { return __builtin_##name(x); } \
  constexpr float name##f(float x) { return __builtin_##name##f(x); } __MORE_1(name)
#define __MATH_2(name) constexpr double name(double x, double y) { return __builtin_##name(x, y); } \
  constexpr float name##f(float x, float y) { return __builtin_##name##f(x, y); } __MORE_2(name)

__MATH_1(fabs) __MATH_1(floor) __MATH_1(ceil) __MATH_1(trunc) __MATH_1(round) __MATH_1(rint)
__MATH_1(nearbyint) __MATH_1(sqrt) __MATH_1(cbrt) __MATH_1(exp) __MATH_1(exp2) __MATH_1(expm1)
__MATH_1(log) __MATH_1(log2) __MATH_1(log10) __MATH_1(log1p) __MATH_1(sin) __MATH_1(cos)
__MATH_1(tan) __MATH_1(asin) __MATH_1(acos) __MATH_1(atan) __MATH_1(sinh) __MATH_1(cosh)
__MATH_1(tanh) __MATH_1(asinh) __MATH_1(acosh) __MATH_1(atanh)
__MATH_2(copysign) __MATH_2(fmin) __MATH_2(fmax) __MATH_2(fmod) __MATH_2(hypot) __MATH_2(pow)
__MATH_2(atan2)

constexpr double fma(double x, double y, double z) { return __builtin_fma(x, y, z); }
constexpr float fmaf(float x, float y, float z) { return __builtin_fmaf(x, y, z); }
constexpr long lround(double x) { return (long)round(x); }
constexpr long lroundf(float x) { return (long)roundf(x); }
constexpr long long llround(double x) { return (long long)round(x); }
constexpr long lrint(double x) { return (long)rint(x); }
constexpr long lrintf(float x) { return (long)rintf(x); }
constexpr double ldexp(double x, int power) {
  /* One exact factor, so that the product is rounded once. */
  __builtin_assert(power >= -1022 && power <= 1023, "the power of ldexp is that of a normal double");
  return x * __builtin_bit_cast(double, (uint64_t)(power + 1023) << 52);
}
constexpr float ldexpf(float x, int power) { return (float)ldexp(x, power < -400 ? -400 : power > 400 ? 400 : power); }

#ifdef __cplusplus
constexpr float fma(float x, float y, float z) { return fmaf(x, y, z); }
constexpr float ldexp(float x, int power) { return ldexpf(x, power); }
template <class T> constexpr bool isnan(T x) { return x != x; }
template <class T> constexpr bool isinf(T x) { return fabs(x) == INFINITY; }
template <class T> constexpr bool isfinite(T x) { return fabs(x) < INFINITY; }
template <class T> constexpr bool signbit(T x) { return copysign(T(1), x) < 0; }
namespace hls {}
#else
#define isnan(x) ({ __auto_type __x = (x); __x != __x; })
#define isinf(x) ({ __auto_type __x = (x); (__x == INFINITY) - (__x == -INFINITY); })
#define isfinite(x) ({ __auto_type __x = (x); __x < INFINITY && __x > -INFINITY; })
#define signbit(x) _Generic((x), float: copysignf(1, x) < 0, default: copysign(1, x) < 0)
#endif
