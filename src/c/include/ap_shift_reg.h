template <class T, unsigned Depth = 32> class ap_shift_reg {
  T stages[Depth];

public:
  ap_shift_reg() {}
  ap_shift_reg(const char *name) {}
  T read(unsigned at = Depth - 1) const { return stages[at]; }
  T shift(T input, unsigned at = Depth - 1, bool enable = true) {
    T output = stages[at];
    if (enable) {
      for (unsigned i = Depth - 1; i > 0; i--) stages[i] = stages[i - 1];
      stages[0] = input;
    }
    return output;
  }
};
