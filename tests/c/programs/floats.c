/* The exact functions of <math.h>, on values near integers and on any bits. */
#include <math.h>
#include <stdint.h>
#include <string.h>

static uint32_t bits(float f) {
  uint32_t u;
  memcpy(&u, &f, sizeof u);
  return isnan(f) ? 1 : u;
}

static uint32_t roundings(float f) {
  return bits(floorf(f)) + 3 * bits(ceilf(f)) + 5 * bits(truncf(f)) + 7 * bits(roundf(f)) + 11 * bits(rintf(f));
}

uint32_t run(uint32_t x) {
  float any, near = (int8_t)x / 4.0f;
  memcpy(&any, &x, sizeof any);
  return roundings(any) + 13 * roundings(near) + 17 * roundings(near / 32) + bits(fmaxf(isnan(any) ? NAN : any, 3.5f)) +
         bits(copysignf(sqrtf(fabsf(any)), near)) + (int)floor(near * 1.5) + (int)(1000 * sin(1.0));
}
