// Deduction, specialisation, definitions outside a class, and the standard library.
#include <algorithm>
#include <array>
#include <complex>
#include <cstdint>
#include <limits>
#include <numeric>
#include <type_traits>

template <class T, int N = 2> struct Ring {
  typedef T item;
  static const int weights[N];
  T slots[N] = {};
  void push(item value);
  template <int K> T get() const;
};
template <class U, int M> const int Ring<U, M>::weights[M] = {3, 5};
template <class T, int N> void Ring<T, N>::push(item value) {
  for (int i = N - 1; i > 0; i--) slots[i] = slots[i - 1];
  slots[0] = value;
}
template <class T, int N> template <int K> T Ring<T, N>::get() const { return slots[K] * weights[K]; }

template <class T> struct Kind { static constexpr int value = 1; };
template <class T> struct Kind<T *> { static constexpr int value = 2; };
template <class T> struct Kind<const T *> { static constexpr int value = 3; };
template <class T, int N> struct Kind<Ring<T, N>> { static constexpr int value = 10 + N; };

template <int N> int triangle(int x);
template <> int triangle<0>(int x) { return x; }
template <int N> int triangle(int x) { return N + triangle<N - 1>(x); }

template <class T> int which(T) { return 1; }
template <class T> int which(T *) { return 2; }
template <class T, int N> int which(const Ring<T, N> &) { return N; }
static int which(const double &) { return 9; }

template <class T> typename std::enable_if<std::is_signed<T>::value, int>::type sign(T x) { return x < 0 ? -1 : 1; }
template <class T, std::enable_if_t<!std::is_signed<T>::value, int> = 0> int sign(T) { return 7; }
template <class T, std::size_t N> constexpr int length(T (&)[N]) { return N; }
template <class A, class B> auto product(A a, B b) -> decltype(a * b) { return a * b; }
template <int N> constexpr int square = N * N;

template <class Derived> struct Doubler { int twice() { return 2 * static_cast<Derived *>(this)->value; } };
struct Seven : Doubler<Seven> { int value = 7; };

struct Split { uint32_t high, low; };
static uint32_t bound(uint32_t x) {
  Split halves[2] = {{x >> 16, x & 255}, {1, 2}};
  auto [high, low] = halves[0];
  auto &[first, second] = halves;
  decltype(high) copy = high;
  for (auto &[a, b] : halves) a += b;
  copy++, low++, second.low = 9;
  const auto [p, q, r] = std::array<uint32_t, 3>{{x, 3, x >> 5}};
  if (auto [one, other] = std::make_pair(x & 3, 2u); one < other) copy += 64;
  switch (uint32_t top = x >> 30; top) {
    case 1: copy += top;
  }
  return high + 3 * low + 5 * first.high + 7 * halves[1].low + copy + std::max({p & 7, q, r & 7}) + std::min({low, 99u});
}

uint32_t run(uint32_t x) {
  static Ring<uint16_t> ring;
  ring.push(x);
  int count = x & 7, max = 3, sizes[std::max(2, 5)] = {};
  std::array<uint8_t, 4> bytes = {{uint8_t(x), uint8_t(x >> 8), uint8_t(x >> 16), uint8_t(x >> 24)}};
  std::sort(bytes.begin(), bytes.end(), [](uint8_t a, uint8_t b) { return a > b; });
  std::complex<int> z(count, 2);
  z = z * z + std::conj(z);
  auto both = std::make_pair(count, x >> 30);
  return ring.get<1>() + Kind<int>::value + 4 * Kind<int *>::value + 16 * Kind<const int *>::value +
         Kind<Ring<char, 5>>::value + triangle<4>(count) + which(x) + 3 * which(&x) + 5 * which(ring) + which(1.0) +
         sign(int8_t(x)) + sign(x) + length(sizes) + product(int8_t(x), 3u) + square<3> + Seven().twice() +
         (count < max && max > (count & 1)) + bytes[1] + std::accumulate(bytes.begin(), bytes.end(), 0) +
         *std::min_element(bytes.begin(), bytes.end()) + z.real() * z.imag() + both.second +
         std::numeric_limits<int16_t>::min() + std::clamp(count, 2, 5) + bound(x);
}
