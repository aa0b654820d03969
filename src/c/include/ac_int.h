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

/* The types of results, which are those that the operators give. */
template <class T> struct __ac_without_modes { typedef T type; };
template <int W, int I, bool S, ac_q_mode Q, ac_o_mode O> struct __ac_without_modes<ac_fixed<W, I, S, Q, O> > {
  typedef ac_fixed<W, I, S> type;
};
#define __AC_RESULT(name, ...) typedef __VA_ARGS__ name; \
  enum { name##_w = name::width, name##_i = name::i_width, name##_s = name::sign };
namespace ac {
template <class T, class U> struct rt_2T {
  typedef typename __ac_without_modes<T>::type arg1;
  __AC_RESULT(mult, decltype(T() * U()))
  __AC_RESULT(plus, decltype(T() + U()))
  __AC_RESULT(minus, decltype(T() - U()))
  __AC_RESULT(logic, decltype(T() | U()))
  __AC_RESULT(div, decltype(T() / U()))
  __AC_RESULT(mod, decltype(T() % U()))
  typedef decltype(U() - T()) minus2;
  typedef decltype(U() / T()) div2;
};
}
template <class T> struct __ac_family {
  template <int W, int I, bool S> using like = ac_fixed<W, I, S>;
  template <int W, int I, bool S> using rt = ac::rt_2T<T, ac_fixed<W, I, S> >;
};
template <int N, bool Signed> struct __ac_family<ac_int<N, Signed> > {
  template <int W, int I, bool S> using like = ac_int<W, S>;
  template <int W, bool S> using rt = ac::rt_2T<ac_int<N, Signed>, ac_int<W, S> >;
};
template <class T> struct __ac_result_types : __ac_family<T> {
  enum { __w = T::width, __i = T::i_width, __s = T::sign };
  template <int W, int I, bool S> using __like = typename __ac_family<T>::template like<W, I, S>;
  template <class U> using rt_T = ac::rt_2T<T, U>;
  struct rt_unary {
    __AC_RESULT(neg, __like<__w + 1, __i + 1, true>)
    __AC_RESULT(mag, __like<__w + __s, __i + __s, false>)
    __AC_RESULT(mag_sqr, __like<2 * __w - __s, 2 * __i - __s, false>)
    typedef decltype(T().leading_sign()) leading_sign;
    template <unsigned N> struct set {
      enum { __growth = ac::log2_ceil<N>::val };
      __AC_RESULT(sum, __like<__w + __growth, __i + __growth, __s>)
    };
  };
};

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
