#include <stddef.h>

void *memmove(void *to, const void *from, size_t size) { return __builtin_memmove(to, from, size); }

void *memcpy(void *to, const void *from, size_t size) {
  if (__builtin_constant_p(size)) return __builtin_memmove(to, from, size);
  for (size_t i = 0; i < size; i++) ((unsigned char *)to)[i] = ((const unsigned char *)from)[i];
  return to;
}

void *memset(void *to, int byte, size_t size) {
  for (size_t i = 0; i < size; i++) ((unsigned char *)to)[i] = (unsigned char)byte;
  return to;
}

int memcmp(const void *left, const void *right, size_t size) {
  for (size_t i = 0; i < size; i++) {
    unsigned char a = ((const unsigned char *)left)[i], b = ((const unsigned char *)right)[i];
    if (a != b) return a - b;
  }
  return 0;
}

size_t strlen(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

int strncmp(const char *left, const char *right, size_t size) {
  for (size_t i = 0; i < size; i++) {
    if (left[i] != right[i]) return (unsigned char)left[i] - (unsigned char)right[i];
    if (!left[i]) break;
  }
  return 0;
}

int strcmp(const char *left, const char *right) { return strncmp(left, right, ~(size_t)0); }

char *strcpy(char *to, const char *from) {
  for (size_t i = 0; (to[i] = from[i]); i++) {}
  return to;
}
