find_library(STMEXP_PFM_LIBRARY pfm REQUIRED)
stmexp_module(perf PUBLIC stmexp::core Threads::Threads PRIVATE stmexp::topology PkgConfig::papi pfm ${CMAKE_DL_LIBS} rt)
