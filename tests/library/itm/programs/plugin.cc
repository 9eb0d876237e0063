extern "C" __attribute__((transaction_safe)) void add_one(long* counter) {
  ++*counter;
}
