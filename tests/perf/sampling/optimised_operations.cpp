#include "operations.hpp"

namespace stmexp::perf {
namespace {

template <Role Constant>
[[gnu::noinline]] Word operate_as(Word& word, unsigned operation) {
  return operate(word, operation, Constant);
}

}  // namespace

Word operate_optimised(Word& word, unsigned operation, Role role) {
  constexpr std::array kByRole = {operate_as<Role::clock>, operate_as<Role::metadata>, operate_as<Role::data>,
                                  operate_as<Role::other>};
  return kByRole.at(static_cast<std::size_t>(role))(word, operation);
}

}  // namespace stmexp::perf
