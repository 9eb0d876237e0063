stmexp_module(check PUBLIC stmexp::explorer PRIVATE stmexp::text fmt::fmt TBB::tbb Threads::Threads)
