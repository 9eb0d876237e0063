// Everything that ships with stmexp. A new clock, protocol or workload is its header and a place in a list.
#pragma once

#include <stmexp/clocks/adaptive.hpp>
#include <stmexp/clocks/global.hpp>
#include <stmexp/clocks/gv4.hpp>
#include <stmexp/clocks/gv5.hpp>
#include <stmexp/clocks/gv6.hpp>
#include <stmexp/clocks/none.hpp>
#include <stmexp/clocks/partitioned.hpp>
#include <stmexp/clocks/real_time.hpp>
#include <stmexp/experiments/workloads/bank.hpp>
#include <stmexp/experiments/workloads/hashset.hpp>
#include <stmexp/experiments/workloads/list.hpp>
#include <stmexp/experiments/workloads/rbtree.hpp>
#include <stmexp/experiments/workloads/skiplist.hpp>
#include <stmexp/experiments/workloads/tick.hpp>
#include <stmexp/experiments/workloads/ycsb.hpp>
#include <stmexp/protocols/imbs_raynal/as_printed.hpp>
#include <stmexp/protocols/imbs_raynal/imbs_raynal.hpp>
#include <stmexp/protocols/jvstm/jvstm.hpp>
#include <stmexp/protocols/lsa.hpp>
#include <stmexp/protocols/mutex.hpp>
#include <stmexp/protocols/norec.hpp>
#include <stmexp/protocols/permi.hpp>
#include <stmexp/protocols/sequential.hpp>
#include <stmexp/protocols/sser.hpp>
#include <stmexp/protocols/sser_as_printed.hpp>
#include <stmexp/protocols/tl2.hpp>
#include <stmexp/protocols/tlc.hpp>
#include <stmexp/protocols/tlrw.hpp>
#include <stmexp/protocols/two_phase/two_plsf.hpp>

namespace stmexp {

template <template <class> class... Members>
struct Catalogue {};

using BuiltinClocks = Catalogue<GlobalClock, PerSocketClock, PerNumaClock, PerL3Clock, PerProcessClock,
                                NoClock, RealTimeClock, AdaptiveClock, Gv4Clock, Gv5Clock, Gv6Clock>;

using BuiltinProtocols =
    Catalogue<Sser, SserTable, Tl2, Tl2Table, Tlc, TlcTable, Lsa, Jvstm, ImbsRaynal, ImbsRaynalBase, Permi,
              Tlrw, TwoPlsf, TwoPlsfTable, Norec, GlobalMutex, Sequential>;

/// Never measured, so they are compiled with no workload.
using CheckOnlyProtocols = Catalogue<SserAsPrinted, ImbsRaynalAsPrinted>;

/// Each is compiled with each protocol. `tick` needs none, and is not among them.
using BuiltinWorkloads = Catalogue<Bank, List, Rbtree, Hashset, Skiplist, Ycsb>;

}  // namespace stmexp
