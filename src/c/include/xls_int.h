/* XLS[cc]'s numbers, which follow those of `ac`. Its programs often declare an `ac_int` of their own. */
#include <ac_int.h>

namespace ac_datatypes {
namespace ac = ::ac;
using ::ac_int; using ::ac_fixed; using ::ac_q_mode; using ::ac_o_mode; using ::ac_special_val;
using ::AC_TRN; using ::AC_RND; using ::AC_TRN_ZERO; using ::AC_RND_ZERO; using ::AC_RND_INF;
using ::AC_RND_MIN_INF; using ::AC_RND_CONV; using ::AC_RND_CONV_ODD;
using ::AC_WRAP; using ::AC_SAT; using ::AC_SAT_ZERO; using ::AC_SAT_SYM;
using ::AC_VAL_DC; using ::AC_VAL_0; using ::AC_VAL_MIN; using ::AC_VAL_MAX; using ::AC_VAL_QUANTUM;
}

template <int W, bool S = true> using XlsInt = ac_datatypes::ac_int<W, S>;
template <int W, int I, bool S = true, ac_q_mode Q = AC_TRN, ac_o_mode O = AC_WRAP>
using XlsFixed = ac_datatypes::ac_fixed<W, I, S, Q, O>;
