// Constructors, copies, operators, bases and lambdas.
#include <cstdint>
#include <initializer_list>

namespace geometry {
struct Point {
  int x = 1, y = x + 1;
  Point() = default;
  Point(int x, int y) : x(x), y(y) {}
  Point operator-() const { return {-x, -y}; }
  Point &operator++() { ++x; return *this; }
  Point operator++(int) { Point old = *this; ++y; return old; }
  friend Point operator+(const Point &a, const Point &b) { return Point(a.x + b.x, a.y + b.y); }
  int length() const;
  static int made;
};
int Point::made = 5;
int Point::length() const { return x * x + y * y + made; }
int area(Point p) { return p.x * p.y; }
}

struct Counted {
  int copies;
  explicit Counted(int start) : copies(start) {}
  Counted(const Counted &other) : copies(other.copies + 1) {}
  Counted &operator=(const Counted &other) { copies = other.copies + 100; return *this; }
  ~Counted() {}
};
static int by_value(Counted c) { return c.copies; }

struct Left { int a; int get() const { return a; } int get() { return -a; } };
struct Right { int b = 7; void add(int n) { b += n; } };
struct Both : Left, Right {
  int &outer;
  Both(int a, int &outer) : Left{a}, outer(outer) { add(a); }
  Both(int &outer) : Both(3, outer) {}
  operator int() const { return get() + b + outer; }
};

struct Metres { int value; Metres(int value) : value(value) {} };
static int doubled(const Metres &m) { return 2 * m.value; }

enum Colour { Red, Green };
static int kind(Colour) { return 1; }
static int kind(int) { return 2; }
static int kind(long) { return 3; }
static int kind(long long) { return 4; }
static int kind(char) { return 5; }
static int kind(signed char) { return 6; }
static int kind(const int *) { return 7; }

static int table[4];
static int fill_table() { for (int i = 0; i < 4; i++) table[i] = i * i + 1; return 0; }
static int filled = fill_table();

uint32_t run(uint32_t input) {
  int x = input & 255, shared = 2;
  geometry::Point points[2], q(x, 3);
  geometry::Point sum = (-q + points[1]++) + ++points[0];
  Counted first(x), second = first;
  first = second;
  Both both(x, shared), other(shared);
  Right &right = both;
  right.add(10);
  shared += x;
  (x & 1 ? both.a : other.a) += 9;
  auto counter = [n = x]() mutable { return ++n; };
  auto scaled = [=](auto by) { return by * shared; };
  counter();
  shared = 1;
  int kinds = kind(Red) + 8 * kind(short(1)) + 64 * kind(1L) + 512 * kind(1LL) + 4096 * kind('a') +
              32768 * kind(int8_t(1)) + 262144 * kind(&x);
  for (int step : {1, 2, 4}) kinds += step;
  if (int low = x & 3) kinds += table[low];
  return sum.length() + area(points[1]) + by_value(first) + 3 * both + other + both.get() + doubled(x) + counter() +
         scaled(3) + kinds;
}
