/* Libraries declare overloads for these beside those for `ac_fixed`. */
#include <ac_fixed.h>
#define __AC_NO_FLOAT __attribute__((unavailable("use `float`, `double` or `ac_fixed`")))
enum ac_ieee_float_format { binary16, binary32, binary64, binary128, binary256 };
template <int W, int I, int E, ac_q_mode Q = AC_TRN> struct __AC_NO_FLOAT ac_float;
template <int W, int E> struct __AC_NO_FLOAT ac_std_float;
template <ac_ieee_float_format Format> struct __AC_NO_FLOAT ac_ieee_float;
template <class T> struct __attribute__((unavailable("use `std::complex`"))) ac_complex;
namespace ac {
struct bfloat16;
}
