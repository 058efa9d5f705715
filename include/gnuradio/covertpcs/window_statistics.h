#pragma once

#include <gnuradio/block.h>
#include <gnuradio/covertpcs/api.h>

namespace gr::covertpcs {

/// For each plan's window of Willie's two streams (Alice off, on), one covertpcs::WardenRecord.
class COVERTPCS_API window_statistics : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<window_statistics>;

    static sptr make();
};

} // namespace gr::covertpcs
