// The square root of a 12-bit number, a bit at a time, and what is left over.
typedef unsigned u12 __attribute__((__ap_int(12)));
typedef unsigned u6 __attribute__((__ap_int(6)));

u6 isqrt(u12 value, u12 *remainder) {
  u6 root = 0;
  for (int bit = 5; bit >= 0; bit--) {
    u12 step = (u12)root << (bit + 1) | (u12)1 << 2 * bit;
    if (value >= step) {
      value -= step;
      root |= (u6)1 << bit;
    }
  }
  *remainder = value;
  return root;
}
