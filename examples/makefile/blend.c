#include "pixel.h"

static uint8_t mix(uint8_t front, uint8_t back, uint8_t alpha) {
  return (front * alpha + back * (256 - alpha)) >> 8;
}

// `front` over `back`, with an opacity of alpha / 256.
pixel blend(pixel front, pixel back, uint8_t alpha) {
  pixel mixed = {mix(front.red, back.red, alpha), mix(front.green, back.green, alpha),
                 mix(front.blue, back.blue, alpha)};
  return mixed;
}
