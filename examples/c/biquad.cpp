// A second-order low-pass filter. Each call takes one sample, and the statics are its registers.
#include <ap_fixed.h>

typedef ap_fixed<12, 1, AP_RND, AP_SAT> sample_t;
typedef ap_fixed<10, 2, AP_RND> coefficient_t;

sample_t biquad(sample_t x) {
#pragma HLS pipeline II=1
  const coefficient_t b0 = 0.0675, b1 = 0.1349, b2 = 0.0675, a1 = -1.1430, a2 = 0.4128;
  static sample_t x1, x2, y1, y2;

  sample_t y = b0 * x + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2;
  x2 = x1;
  x1 = x;
  y2 = y1;
  y1 = y;
  return y;
}
