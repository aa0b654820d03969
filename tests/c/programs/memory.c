/* Unions, bit-fields, casts and layouts. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct __attribute__((packed)) wire { uint8_t tag; uint32_t body; uint16_t sum; };
#pragma pack(push, 2)
struct paired { char c; uint64_t wide; };
#pragma pack(pop)
struct spaced { char c; int aligned __attribute__((aligned(16))); };
struct flags { unsigned a : 3; int b : 6; unsigned : 0; unsigned c : 30; unsigned d : 4; _Bool e : 1; };
enum __attribute__((packed)) small { LOW, HIGH = 200 };

static uint32_t layouts(void) {
  return sizeof(struct wire) + 16 * sizeof(struct paired) + 256 * sizeof(struct spaced) + 65536 * sizeof(struct flags) +
         (offsetof(struct paired, wide) << 24) + (sizeof(enum small) << 28);
}

static uint32_t fields(uint32_t x) {
  union { struct flags f; uint32_t words[3]; } u = {.words = {x, ~x, x * 3}};
  u.f.b -= 40;
  u.f.d += u.f.a++;
  u.f.e = x & 48;
  return u.words[0] + u.words[2] + (u.f.b >> 1) + (u.f.c - 1 < 0);
}

static uint32_t bytes(uint32_t x) {
  uint8_t buffer[12];
  memset(buffer, x >> 8, sizeof buffer);
  struct wire *w = (struct wire *)(buffer + 1);
  w->body = x;
  w->sum = w->tag + 1;
  uint32_t word;
  memcpy(&word, buffer + (x & 7), 4);
  memmove(buffer + 1, buffer, 6);
  memcpy(buffer, &x, x >> 4 & 3);
  return word ^ buffer[x % 12] ^ (memcmp(buffer, buffer + 4, 3) > 0);
}

static uint32_t walks(uint32_t x) {
  uint16_t grid[3][4], *p = &grid[0][0];
  for (int i = 0; i < 12; i++) *p++ = x >> i;
  const uint16_t *flat = grid[0];
  const uint8_t *back = (const uint8_t *)&grid[1 + (x & 1)][1];
  return flat[x % 12] + back[-1] + (p - flat) + strlen(x & 2 ? "one" : "three");
}

uint32_t run(uint32_t x) { return layouts() + 3 * fields(x) + 5 * bytes(x) + 7 * walks(x); }
