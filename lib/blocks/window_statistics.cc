#include <gnuradio/covertpcs/window_statistics.h>

#include "following_block.h"

#include <covertpcs/window_sums.h>

namespace gr::covertpcs {

class window_statistics_impl : public window_statistics, public following_block
{
public:
    window_statistics_impl()
        : gr::block("window_statistics", streams_of<gr_complex>(2),
                    streams_of<kernels::WardenRecord>(1))
    {
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        auto* out = static_cast<kernels::WardenRecord*>(outputs[0]);
        int made = 0;
        follow_plans(
            available, [&] { return made < room ? SIZE_MAX : 0; },
            [&](const PlanFollower::Run& run, size_t at) {
                if (!has_model(run))
                    return;
                if (run.starts)
                    d_off = d_on = {};
                const kernels::Mixture& mixture = d_plans.mixture();
                d_off.add(mixture, static_cast<const gr_complex*>(inputs[0]) + at, run.length);
                d_on.add(mixture, static_cast<const gr_complex*>(inputs[1]) + at, run.length);
                if (run.ends)
                    out[made++] = kernels::WardenRecord::of(run.plan->uses, mixture, d_off, d_on);
            });
        return made;
    }

private:
    kernels::WardenSums d_off, d_on;
};

window_statistics::sptr window_statistics::make()
{
    return gnuradio::make_block_sptr<window_statistics_impl>();
}

} // namespace gr::covertpcs
