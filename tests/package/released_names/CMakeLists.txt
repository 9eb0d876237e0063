# Programs that use an installation by the names of the first release. scripts/test-package builds them.
# Their sources are written here because no target of this tree can see those names.
cmake_minimum_required(VERSION 3.22)
project(released_names LANGUAGES CXX)
find_package(stmexp REQUIRED COMPONENTS platform)

foreach(name analysis builtins check cli clocks command core explorer history machines main model modelled native
             perf protocols registry report results stmexp sweep text topology workloads)
  if(NOT TARGET stmexp::${name})
    message(FATAL_ERROR "stmexp::${name} is no longer a target")
  endif()
endforeach()

function(uses name target source)
  file(WRITE ${CMAKE_BINARY_DIR}/${name}.cpp "${source}")
  add_executable(uses_${name} ${CMAKE_BINARY_DIR}/${name}.cpp)
  target_link_libraries(uses_${name} PRIVATE stmexp::${target})
endfunction()

file(STRINGS ${HEADERS} headers)
# These two need definitions that only the build of the program has.
list(FILTER headers EXCLUDE REGEX "builtins/parts.hpp|peers/tinystm.hpp")
# The program's Context shares its name with the protocols', so the two have never met in one unit.
list(FILTER headers EXCLUDE REGEX "cli/(commands|sweep_arguments).hpp")
list(TRANSFORM headers REPLACE ".+" "#include <stmexp/\\0>\n")
string(JOIN "" includes ${headers})
uses(headers sweep "${includes}
static_assert(sizeof(stmexp::check::Machine) + sizeof(stmexp::analysis::MachineFacts) > 0);
int main() { return stmexp::is_incidental_setting(\"experiment.name\") ? 0 : 1; }
")

# Each of these commands has left the folder that declared it.
function(uses_command target header command name)
  uses(${target} ${target} "#include <stmexp/experiments/${target}/${header}>
int main() { using namespace stmexp; return ${command}.name == \"${name}\" ? 0 : 1; }
")
endfunction()
uses_command(machines commands.hpp "topology_command()" topology)
uses_command(report report.hpp "compare_command()" compare)
uses_command(native native.hpp "counters_command(perf::CounterRegistry())" counters)
uses_command(check check_command.hpp "check_command(Registry())" check)
uses_command(cli sweep_arguments.hpp "merge_command()" merge)
