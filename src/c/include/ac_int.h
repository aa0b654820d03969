/* The types themselves are part of the compiler. Kernels count on these includes. */
#include <algorithm>
#include <assert.h>
#include <iostream>
#include <math.h>
#include <stdio.h>

#define AC_VERSION 4
#define AC_MAX(a, b) ((a) > (b) ? (a) : (b))
#define AC_MIN(a, b) ((a) < (b) ? (a) : (b))
#define AC_ABS(a) ((a) < 0 ? -(a) : (a))
#define AC_ASSERT(condition, message) assert(condition)

enum ac_q_mode { AC_TRN, AC_RND, AC_TRN_ZERO, AC_RND_ZERO, AC_RND_INF, AC_RND_MIN_INF, AC_RND_CONV, AC_RND_CONV_ODD };
enum ac_o_mode { AC_WRAP, AC_SAT, AC_SAT_ZERO, AC_SAT_SYM };
enum ac_special_val { AC_VAL_DC, AC_VAL_0, AC_VAL_MIN, AC_VAL_MAX, AC_VAL_QUANTUM };
typedef long long Slong;
typedef unsigned long long Ulong;

template <int W, bool S = true> struct __attribute__((hls_number)) ac_int;
template <int W, int I, bool S = true, ac_q_mode Q = AC_TRN, ac_o_mode O = AC_WRAP>
struct __attribute__((hls_number)) ac_fixed;

template <ac_special_val V, class T> T value(T number) { return number.template set_val<V>(); }

namespace ac {
constexpr int __bits_in(unsigned long long n) { return 64 - __builtin_clzll(n); }
template <unsigned long long N> struct nbits { enum { val = N ? __bits_in(N) : 1 }; };
template <unsigned long long N> struct log2_floor { enum { val = __bits_in(N) - 1 }; };
template <unsigned long long N> struct log2_ceil { enum { val = __bits_in(N - 1) }; };
template <ac_special_val V, class T> bool init_array(T *array, int length) {
  for (int i = 0; i < length; i++) array[i] = V == AC_VAL_DC || V == AC_VAL_0 ? T(0) : T(value<V>(ac_int<8 * sizeof(T), (T(-1) < 0)>()));
  return true;
}
template <ac_special_val V, int W, bool S> bool init_array(ac_int<W, S> *array, int length) {
  for (int i = 0; i < length; i++) array[i].template set_val<V>();
  return true;
}
template <ac_special_val V, int W, int I, bool S, ac_q_mode Q, ac_o_mode O>
bool init_array(ac_fixed<W, I, S, Q, O> *array, int length) {
  for (int i = 0; i < length; i++) array[i].template set_val<V>();
  return true;
}
}

/* `int1` to `int63`, and `uint1` to `uint63`. */
#define __AC_NAMES(n) typedef ac_int<n, true> int##n; typedef ac_int<n, false> uint##n;
#define __AC_DECADE(d) __AC_NAMES(d##1) __AC_NAMES(d##2) __AC_NAMES(d##3) __AC_NAMES(d##4) __AC_NAMES(d##5) \
  __AC_NAMES(d##6) __AC_NAMES(d##7) __AC_NAMES(d##8) __AC_NAMES(d##9)
namespace ac_intN {
__AC_DECADE() __AC_DECADE(1) __AC_DECADE(2) __AC_DECADE(3) __AC_DECADE(4) __AC_DECADE(5)
__AC_NAMES(10) __AC_NAMES(20) __AC_NAMES(30) __AC_NAMES(40) __AC_NAMES(50) __AC_NAMES(60)
__AC_NAMES(61) __AC_NAMES(62) __AC_NAMES(63)
}
#ifndef AC_NOT_USING_INTN
using namespace ac_intN;
#endif
