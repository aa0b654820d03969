#include <iostream>
namespace hls {
template <class T, int Depth = 0>
struct __attribute__((unavailable("a stream needs a state machine; pass one item to each call, and use --valid and --ready"))) stream;
}
