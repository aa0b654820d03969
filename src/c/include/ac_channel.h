template <class T>
struct __attribute__((unavailable("a channel needs a state machine; pass one item to each call, and use --valid and --ready"))) ac_channel;
