/* Jumps, pointers to functions, recursion, state, and loops that their data bounds. */
#include <stdint.h>

static int twice(int x) { return 2 * x; }
static int negated(int x) { return -x; }
static int (*pick(int which))(int) { return which ? twice : &negated; }
static uint32_t power(uint32_t base, int n) { return n ? base * power(base, n - 1) : 1; }

static int jumps(uint32_t x) {
  int total = 0;
  for (int i = 0; i < 4; i++) {
    if (x >> i & 1) goto next;
    for (int j = 0; j < 3; j++)
      if ((x >> (4 + i + j) & 7) == 5) goto out;
    total += i + 1;
  next:
    total *= 2;
  }
  if (x & 256) goto inside;
  if (x & 512) {
    total += 100;
  inside:
    total += 1000;
  } else
    total--;
out:
  switch (x >> 12 & 15) {
  case 0 ... 3: total++;
  case 9: total += 5; break;
  default: if (x & 1) goto end;
    total = -total;
  }
  total ^= 1;
end:
  return total;
}

static int loops(uint32_t x) {
  uint8_t rest = x, copy[6] = {0};
  int count = 0, n = x >> 8 & 63;
  while (rest) rest &= rest - 1, count++;
  if (n > 5) n = 5;
  for (int i = 0; i < n; i++) count += i;
  for (int i = 0; i < 6; i++) {
    if ((x >> 2 * i & 3) == 0) break;
    if (i % 3 == 1) count += 7;
    copy[i] = x >> i;
  }
  return count + copy[0] + 2 * copy[3] + 3 * copy[5];
}

static int calls;
static int bump(void) { return ++calls; }

uint32_t run(uint32_t x) {
  static uint32_t history[3] = {1, 2, 3};
  history[x % 3] += bump();
  int sum;
  int counts = __builtin_clz(x | 1) + __builtin_ctzll(x | 1ull << 40) + __builtin_ffs(x) + __builtin_clrsb(x) +
               __builtin_popcount(x) + __builtin_bswap16(x) + __builtin_mul_overflow(x, -3, &sum);
  return jumps(x) + 3 * loops(x) + pick(x & 4)(x & 255) + power(x, 3) + history[1] + counts + sum +
         _Generic(x, int: 1, unsigned: 2, default: 3) + ({ int t = x & 7; t * t; });
}
