#include <stmexp/experiments/cli/builtins/builtins.hpp>
#include <stmexp/experiments/cli/program.hpp>

int main(int argc, char** argv) {
  return stmexp::run_program(argc, argv, stmexp::add_builtins);
}
