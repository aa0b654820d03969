#define fract _Fract
#define accum _Accum
#define sat _Sat

/* The functions of one type. `fx` is its suffix, and `holder` the integer that has its bits. */
#define __FIXED_FUNCTIONS(fx, type, sign, holder, width, scale) \
  typedef sign holder __FIXED_INT_##sign(fx); \
  sign holder bits##fx(type x) { return __builtin_bit_cast(sign _BitInt(width), x); } \
  type fx##bits(sign holder n) { return __builtin_bit_cast(type, (sign _BitInt(width))n); } \
  type round##fx(type x, int n) { \
    if (n >= scale) return x; \
    _BitInt(width + 2) half = (_BitInt(width + 2))1 << (scale - 1 - n); \
    _BitInt(width + 2) rounded = (bits##fx(x) + half) & -(half + half); \
    _Sat type greatest = (_Sat type)__builtin_inf(); \
    return rounded > bits##fx(greatest) ? (type)greatest : fx##bits((sign holder)rounded); \
  } \
  int countls##fx(type x) { \
    int count = 0; \
    _BitInt(2 * width + 2) value = bits##fx(x), greatest = bits##fx((_Sat type)__builtin_inf()); \
    if (value < 0) value = ~value; \
    for (int n = 1; n <= width; n++) count += ((value << n) | (((_BitInt(2 * width + 2))1 << n) - 1)) <= greatest; \
    return count; \
  } \
  sign long muli##fx(sign long n, type x) { return (_BitInt(width + 66))n * bits##fx(x) / ((_BitInt(width + 66))1 << scale); } \
  sign long divi##fx(sign long n, type x) { return ((_BitInt(width + 66))n << scale) / bits##fx(x); } \
  sign long idiv##fx(type x, type y) { return (_BitInt(width + 2))bits##fx(x) / bits##fx(y); } \
  type fx##divi(sign long n, sign long d) { \
    _BitInt(width + 66) exact = ((_BitInt(width + 66))n << scale) / d; \
    type least = (_Sat type)-__builtin_inf(), greatest = (_Sat type)__builtin_inf(); \
    return exact < bits##fx(least) ? least : exact > bits##fx(greatest) ? greatest : fx##bits((sign holder)exact); \
  }
#define __FIXED_INT_signed(fx) int_##fx##_t
#define __FIXED_INT_unsigned(fx) uint_##fx##_t
#define __FIXED_ABS(fx, type) type abs##fx(type x) { return x < (type)0 ? -(_Sat type)x : x; }

#define __FIXED_SIGNED(f) short _Fract: f##hr, _Fract: f##r, long _Fract: f##lr, \
  short _Accum: f##hk, _Accum: f##k, long _Accum: f##lk, \
  _Sat short _Fract: f##hr, _Sat _Fract: f##r, _Sat long _Fract: f##lr, \
  _Sat short _Accum: f##hk, _Sat _Accum: f##k, _Sat long _Accum: f##lk
#define __FIXED_UNSIGNED(f) unsigned short _Fract: f##uhr, unsigned _Fract: f##ur, unsigned long _Fract: f##ulr, \
  unsigned short _Accum: f##uhk, unsigned _Accum: f##uk, unsigned long _Accum: f##ulk, \
  _Sat unsigned short _Fract: f##uhr, _Sat unsigned _Fract: f##ur, _Sat unsigned long _Fract: f##ulr, \
  _Sat unsigned short _Accum: f##uhk, _Sat unsigned _Accum: f##uk, _Sat unsigned long _Accum: f##ulk
#define absfx(x) _Generic((x), __FIXED_SIGNED(abs))(x)
#define roundfx(x, n) _Generic((x), __FIXED_SIGNED(round), __FIXED_UNSIGNED(round))(x, n)
#define countlsfx(x) _Generic((x), __FIXED_SIGNED(countls), __FIXED_UNSIGNED(countls))(x)
