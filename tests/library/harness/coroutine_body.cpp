#include <coroutine>

#include <stmexp/stmexp.hpp>

struct Task {
  struct promise_type {
    Task get_return_object() { return {}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };
};

#ifdef STMEXP_TEST_COROUTINE_BODY
void run_coroutine() {
  stmexp::atomically([](stmexp::Tx&) -> Task { co_return; });
}
#endif
