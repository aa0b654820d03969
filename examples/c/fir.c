// A low-pass filter over Q15 samples, whose result saturates.
#include <stdfix.h>

#define TAPS 5

static const fract COEFFICIENTS[TAPS] = {0.0625r, 0.25r, 0.4375r, 0.25r, 0.0625r};

sat fract fir(const fract samples[TAPS]) {
  accum sum = 0;
  for (int i = 0; i < TAPS; i++)
    sum += samples[i] * COEFFICIENTS[i];
  return sum;
}
