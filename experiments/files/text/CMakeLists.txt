stmexp_module(text PRIVATE PkgConfig::inih)
