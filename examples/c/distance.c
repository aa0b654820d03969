typedef unsigned char pixel;

pixel distance(pixel a, pixel b) {
  return a > b ? a - b : b - a;
}
