// What bodies may return.
#pragma once

#include <coroutine>
#include <type_traits>

namespace stmexp::detail {

template <class Body, class Tx>
using ResultOf = std::decay_t<std::invoke_result_t<Body&, Tx&>>;

/// A coroutine can be told only by its type of result.
template <class Body, class Tx>
concept Coroutine = requires {
  typename std::coroutine_traits<ResultOf<Body, Tx>, Body&, Tx&>::promise_type;
} || requires { typename std::coroutine_traits<ResultOf<Body, Tx>, Tx&>::promise_type; };

template <class Body, class Tx>
constexpr void check_body() {
  static_assert(std::is_invocable_v<Body&, Tx&>, "the body of a transaction takes one argument, a Tx&");
  static_assert(!Coroutine<Body, Tx>,
                "the body of a transaction cannot be a coroutine: the transaction would commit at its first "
                "suspension, and the rest would run outside it. Call atomically() inside the coroutine");
}

/// The common type of those results that are not void.
template <class... Results>
struct CommonResult {
  using Type = void;
};
template <class First, class... Others>
struct CommonResult<First, Others...> {
  using Rest = typename CommonResult<Others...>::Type;
  using Type = std::common_type_t<std::conditional_t<std::is_void_v<First>, Rest, First>,
                                  std::conditional_t<std::is_void_v<Rest>, First, Rest>>;
};

}  // namespace stmexp::detail
