#pragma once

#include <gnuradio/block.h>
#include <gnuradio/covertpcs/api.h>

namespace gr::covertpcs {

/// Exact LLRs, ln P(0) / P(1), of each symbol's label bits under the plan's probabilities.
class COVERTPCS_API soft_demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<soft_demapper>;

    static sptr make();
};

} // namespace gr::covertpcs
