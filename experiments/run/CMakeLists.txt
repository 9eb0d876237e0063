stmexp_module(run UNTIMED
  PUBLIC stmexp::registry stmexp::results stmexp::profiles stmexp::perf stmexp::topology
  PRIVATE stmexp::native stmexp::modelled TBB::tbb nlohmann_json::nlohmann_json)
