#include <gnuradio/covertpcs/dematcher.h>

#include "following_block.h"

#include <covertpcs/shaper.h>

#include <atomic>

namespace gr::covertpcs {

class dematcher_impl : public dematcher, public following_block
{
public:
    explicit dematcher_impl(uint64_t seed)
        : gr::block("dematcher", streams_of<gr_complex>(1), streams_of<uint8_t>(1)),
          d_unshaper(seed)
    {
    }

    uint64_t bad_blocks() const override { return d_bad_blocks; }

    // Bytes in hand must leave even when the input has ended.
    void forecast(int, gr_vector_int& required) override { required[0] = d_bytes.empty(); }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        follow_plans(
            available, [&] { return d_bytes.size() < size_t(room) ? batch : 0; },
            [&](const PlanFollower::Run& run, size_t at) {
                if (!run.plan)
                    return;
                if (run.starts)
                    d_unshaper.start(run.plan->composition, run.plan->uses);
                uint16_t indices[batch];
                d_plans.mixture().nearest(in + at, run.length, indices);
                d_unshaper.push(indices, run.length, d_bytes);
            });
        if (d_bad_blocks.exchange(d_unshaper.bad_blocks()) == 0 && d_bad_blocks > 0)
            d_logger->warn("a block arrived damaged, so bytes are wrong; bad_blocks() counts them");

        const size_t count = std::min<size_t>(room, d_bytes.size());
        std::copy_n(d_bytes.begin(), count, static_cast<uint8_t*>(outputs[0]));
        d_bytes.erase(d_bytes.begin(), d_bytes.begin() + count);
        return count;
    }

private:
    static constexpr size_t batch = 4096;

    kernels::Unshaper d_unshaper;
    std::vector<uint8_t> d_bytes;
    std::atomic<uint64_t> d_bad_blocks{0};
};

dematcher::sptr dematcher::make(uint64_t seed)
{
    return gnuradio::make_block_sptr<dematcher_impl>(seed);
}

} // namespace gr::covertpcs
