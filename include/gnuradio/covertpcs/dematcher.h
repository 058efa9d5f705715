#pragma once

#include <gnuradio/block.h>
#include <gnuradio/covertpcs/api.h>

namespace gr::covertpcs {

/// The inverse of the shaping source: tagged symbols in, bytes out. It corrects no errors.
class COVERTPCS_API dematcher : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<dematcher>;

    static sptr make(uint64_t seed = 0);

    /// How many blocks were cut short, or were not one that the source could have sent.
    virtual uint64_t bad_blocks() const = 0;
};

} // namespace gr::covertpcs
