#include <stdint.h>

typedef struct {
  uint8_t red, green, blue;
} pixel;
