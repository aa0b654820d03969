// Methods that a class has without declaring them, and lists in braces that leave members out.
#include <stdint.h>

// Each way to copy leaves its own mark.
struct Marked {
  unsigned value;
  Marked(unsigned start = 1) : value(start) {}
  Marked(const Marked &other) : value(other.value * 3 + 1) {}
  Marked(Marked &other) : value(other.value * 5 + 2) {}
  Marked &operator=(const Marked &other) { value += other.value * 7; return *this; }
  Marked &operator=(Marked &&other) { value ^= other.value * 11; return *this; }
};
struct OnlyAssigned {
  unsigned value = 2;
  void operator=(const OnlyAssigned &other) { value = other.value + 13; }
};
struct Base { Marked first; };
struct Holder : Base {
  unsigned plain[2] = {3, 4};
  Marked grid[2][2];
  OnlyAssigned last;
  unsigned low : 5;
  Holder(unsigned x = 0) : low(x) { first.value = x; grid[1][0].value = x >> 3; }
  unsigned sum() const {
    return first.value + 3 * plain[1] + 5 * grid[1][0].value + 7 * grid[0][1].value + 11 * last.value + low;
  }
};
// A part that is copied only from what is not const, and a class that is never moved.
struct Taken {
  unsigned value = 9;
  Taken() {}
  Taken(Taken &other) : value(other.value++) {}
};
struct Taker { Taken taken; Marked marked; };
struct Unmoved { Marked marked; ~Unmoved() {} };
static unsigned by_value(Holder holder) { return holder.sum(); }

static unsigned made;
struct Window {
  unsigned width = 4;
  unsigned mask = (1u << width) - 1;
  unsigned serial = ++made + twice();
  unsigned spare;
  unsigned twice() const { return 2 * mask; }
};
struct Format { int width; int top = width - 1; };
static const Format formats[] = {{8}, {12}, {16, 3}};
struct View { unsigned &target; const unsigned &same = target; };

uint32_t run(uint32_t x) {
  Holder original(x);
  const Holder fixed(~x);
  Holder a = original, b = fixed, c, d[2];
  unsigned at = 0;
  (c = a) = b;
  d[at++] = Holder(x + 1);
  d[at] = x;
  Base base = a;
  base = b;
  Taker giver, taker = giver;
  Unmoved unmoved;
  unmoved = Unmoved();
  at += giver.taken.value + 3 * taker.marked.value + 5 * unmoved.marked.value;
  unsigned copies = a.sum() + 3 * b.sum() + 5 * c.sum() + 7 * d[0].sum() + 9 * d[1].sum() + at +
                    by_value(fixed) + base.first.value + [original] { return original.sum(); }();

  Window whole{}, narrow = {x & 7}, named = {.width = 2, .spare = made}, pair[2] = {{5}};
  unsigned windows = whole.serial + 3 * narrow.mask + 5 * named.spare + 7 * named.serial + pair[0].mask +
                     pair[1].serial + formats[x % 3].top;

  View view = {at};
  view.target += x;
  return copies + 31 * windows + view.same + at;
}
